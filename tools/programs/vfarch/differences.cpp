#include "differences.h"

#include <fmt/ranges.h>

#include "cli/json.h"
#include "cli/output.h"
#include "cli/program.h"

namespace vfarch::commands {

std::string_view word_for(Difference::Kind kind, SideWords words) {
  if (kind == Difference::Kind::removed) return words.only_first;
  if (kind == Difference::Kind::added) return words.only_second;
  return kind == Difference::Kind::changed ? "changed" : "unreadable";
}

std::string aspects_text(const Difference& difference) {
  return difference.aspects.empty() ? "" : fmt::format(" ({})", fmt::join(difference.aspects, ", "));
}

void print_differences(const std::vector<Difference>& differences, SideWords words, bool json) {
  cli::JsonArrayPrinter array;
  for (const Difference& difference : differences) {
    const std::string_view word = word_for(difference.kind, words);
    if (!difference.error.empty()) cli::report(difference.error);
    if (json) {
      array.add(
          cli::JsonObject().text("path", difference.path).text("status", word).texts("changes", difference.aspects));
      continue;
    }
    cli::print("{:7} {}{}\n", word, cli::printable(difference.path), aspects_text(difference));
  }
  if (json) array.finish();
}

}  // namespace vfarch::commands
