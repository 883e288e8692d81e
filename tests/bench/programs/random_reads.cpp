// Times random 4 KiB reads of a file in a fresh mount.

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <numeric>

#include "cli/json.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/values.h"
#include "support/corpus.h"
#include "support/timing.h"

namespace vfarch::bench {
namespace {

constexpr std::size_t kPage = 4096;

int run(cli::Arguments arguments) {
  std::uint64_t count = 4000;
  const cli::Syntax syntax = {"bench_random_reads",
                              "FILE [ORIGINAL]",
                              "Reads pages of FILE in a random order, none twice, compares them with ORIGINAL,\n"
                              "and prints the mean microseconds of a read as JSON.",
                              {{0, "reads", "N", "read so many pages (default: 4000)", cli::set_size(count)}},
                              "bench_random_reads /mnt/logs/strace.log corpora/logs/strace.log"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const std::string& path = operands[0];
  const io::Descriptor file = open_to_read(path);
  const off_t size = lseek(file.get(), 0, SEEK_END);
  if (size < static_cast<off_t>(kPage)) throw std::runtime_error(path + ": has no whole page to read");
  // Without the kernel's read-ahead, each read is one request to the filesystem.
  posix_fadvise(file.get(), 0, 0, POSIX_FADV_RANDOM);

  std::vector<std::uint64_t> pages(size / kPage);
  std::iota(pages.begin(), pages.end(), 0);
  std::shuffle(pages.begin(), pages.end(), std::mt19937_64());
  pages.resize(std::min<std::uint64_t>(pages.size(), count));

  std::vector<std::string> reads(pages.size(), std::string(kPage, '\0'));
  const double time = microseconds([&] {
    for (std::size_t i = 0; i < pages.size(); ++i) {
      if (io::read_at(file.get(), pages[i] * kPage, reads[i], path) != kPage) {
        throw std::runtime_error(path + ": ends before its size");
      }
    }
  });
  if (operands.size() > 1) {
    const Original original(operands[1]);
    for (std::size_t i = 0; i < pages.size(); ++i) original.require(pages[i] * kPage, reads[i]);
  }
  cli::print("{}\n", cli::JsonObject().number("read_us", time / static_cast<double>(pages.size())).str());
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_random_reads", [&] { return vfarch::bench::run({words, words + count}); });
}
