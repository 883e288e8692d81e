#include "damage.h"

#include "cli/output.h"
#include "cli/program.h"

namespace vfarch::commands {
namespace {

std::string describe(const DamagedPath& path, bool with_generations) {
  std::string text;
  for (const ByteRange& range : path.ranges) {
    text += fmt::format("{}{}-{}", text.empty() ? "bytes " : ", ", range.offset, range.end() - 1);
  }
  if (text.empty()) text = "lost from the catalog, wholly or in part";
  if (!with_generations) return text;
  return path.first_generation == path.last_generation
             ? fmt::format("{} (generation {})", text, path.first_generation)
             : fmt::format("{} (generations {}-{})", text, path.first_generation, path.last_generation);
}

}  // namespace

void print_damage(const CheckReport& report, std::string_view heading) {
  for (const std::string& fault : report.faults) cli::report(fmt::format("{}: {}", heading, fault));
  for (const DamagedPath& damaged : report.paths) {
    cli::print("{}: {}\n", cli::printable(damaged.path), describe(damaged, report.generations > 1));
  }
  cli::flush_output();
}

}  // namespace vfarch::commands
