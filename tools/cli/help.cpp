#include <algorithm>

#include "cli/options.h"
#include "cli/output.h"
#include "cli/values.h"

namespace vfarch::cli {
namespace {

std::string label(const Option& row) {
  std::string text = row.letter == 0 ? "  " : fmt::format("-{}", row.letter);
  if (!row.name.empty()) text += fmt::format("{} --{}", row.letter == 0 ? ' ' : ',', row.name);
  if (row.value.starts_with('[')) return fmt::format("{}[={}", text, row.value.substr(1));
  return row.value.empty() ? text : fmt::format("{} {}", text, row.value);
}

}  // namespace

std::string help_text(const Syntax& syntax, bool with_advanced) {
  std::vector<Option> rows;
  for (const Option& row : syntax.options) {
    if (!row.help.empty() && (with_advanced || !row.advanced)) rows.push_back(row);
  }
  if (std::ranges::any_of(syntax.options, &Option::advanced)) rows.push_back({0, "help-all", "", "list every option"});
  std::size_t width = 0;
  for (const Option& row : rows) width = std::max(width, label(row).size());

  std::string text =
      fmt::format("Usage: {} [OPTION...] {}\n{}\n\n", syntax.command, syntax.operands, syntax.description);
  for (const Option& row : rows) text += fmt::format("  {:{}}  {}\n", label(row), width, row.help);
  const std::vector<std::string_view> examples = split(syntax.examples, '\n');
  text += examples.size() == 1 ? "\nExample:\n" : "\nExamples:\n";
  for (const std::string_view example : examples) text += fmt::format("  {}\n", example);
  return text;
}

void print_version(std::string_view command) { print("{} {}\n", command.substr(0, command.find(' ')), VFARCH_VERSION); }

}  // namespace vfarch::cli
