#include "differences.h"

#include "cli/json.h"
#include "cli/output.h"
#include "cli/program.h"

namespace vfarch::commands {
namespace {

std::string_view word_for(Difference::Kind kind, SideWords words) {
  if (kind == Difference::Kind::removed) return words.only_first;
  if (kind == Difference::Kind::added) return words.only_second;
  return kind == Difference::Kind::changed ? "changed" : "unreadable";
}

}  // namespace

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
    std::string aspects;
    for (const std::string_view aspect : difference.aspects)
      aspects.append(aspects.empty() ? " (" : ", ").append(aspect);
    cli::print("{:7} {}{}{}\n", word, cli::printable(difference.path), aspects, aspects.empty() ? "" : ")");
  }
  if (json) array.finish();
}

}  // namespace vfarch::commands
