// Times opening archives.

#include "cli/json.h"
#include "cli/options.h"
#include "cli/output.h"
#include "support/timing.h"
#include "vfarch/archive.h"

namespace vfarch::bench {
namespace {

constexpr std::uint32_t kRuns = 1001;

int run(cli::Arguments arguments) {
  const cli::Syntax syntax = {"bench_open",
                              "PATH ARCHIVE...",
                              "Opens the newest generation of each ARCHIVE and the file PATH in it, and prints\n"
                              "the median microseconds as JSON.",
                              {},
                              "bench_open stdio.h one-generation.vfa many-generations.vfa"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const std::span archives = std::span(operands).subspan(1);
  std::vector<Trial> trials;
  for (const std::string& archive : archives) {
    trials.emplace_back([&] { return microseconds([&] { Archive::open(archive).open_file(operands[0]); }); });
  }
  const std::vector<double> times = medians(kRuns, trials);
  std::vector<cli::JsonObject> entries(archives.size());
  for (std::size_t i = 0; i < archives.size(); ++i) {
    entries[i].number("generation", Archive::open(archives[i]).generation().number).number("open_us", times[i]);
  }
  cli::print("{}\n", cli::JsonObject().objects("archives", entries).str());
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_open", [&] { return vfarch::bench::run({words, words + count}); });
}
