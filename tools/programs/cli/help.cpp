#include <algorithm>

#include "cli/cache_options.h"
#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/values.h"

namespace vfarch::cli {
namespace {

bool is_listed(const Option& row, bool with_advanced) { return !row.help.empty() && (with_advanced || !row.advanced); }

std::string label(const Option& row) {
  std::string text = row.letter == 0 ? "  " : fmt::format("-{}", row.letter);
  if (!row.name.empty()) text += fmt::format("{} --{}", row.letter == 0 ? ' ' : ',', row.name);
  if (row.value.starts_with('[')) return fmt::format("{}[={}", text, row.value.substr(1));
  return row.value.empty() ? text : fmt::format("{} {}", text, row.value);
}

/// The options that the value of `list` is made of.
std::string parts_text(const Option& list, bool with_advanced) {
  std::string text = fmt::format("Options for -{}:\n", list.letter);
  for (const Option& row : *list.parts) {
    if (!is_listed(row, with_advanced)) continue;
    std::string value(row.value);
    if (!value.empty()) value.insert(value.starts_with('[') ? 1 : 0, 1, '=');
    text += fmt::format("  {:20} {}\n", std::string(row.name) + value, row.help);
  }
  return text + '\n';
}

}  // namespace

std::string help_text(const Syntax& syntax, bool with_advanced) {
  std::vector<Option> rows;
  for (const Option& row : syntax.options) {
    if (is_listed(row, with_advanced)) rows.push_back(row);
  }
  if (with_advanced) {
    for (Option& row : reader_key_options()) rows.push_back(std::move(row));
    rows.push_back(cache_dir_option());
  }
  if (std::ranges::any_of(syntax.options, &Option::advanced)) rows.push_back({0, "help-all", "", "list every option"});
  std::size_t width = 0;
  for (const Option& row : rows) width = std::max(width, label(row).size());

  std::string text =
      fmt::format("Usage: {} [OPTION...] {}\n{}\n\n", syntax.command, syntax.operands, syntax.description);
  for (const Option& row : rows) text += row.parts == nullptr ? "" : parts_text(row, with_advanced);
  for (const Option& row : rows) text += fmt::format("  {:{}}  {}\n", label(row), width, row.help);
  const std::vector<std::string_view> examples = split(syntax.examples, '\n');
  text += examples.size() == 1 ? "\nExample:\n" : "\nExamples:\n";
  for (const std::string_view example : examples) text += fmt::format("  {}\n", example);
  return text;
}

void print_version(std::string_view command) { print("{} {}\n", command.substr(0, command.find(' ')), VFARCH_VERSION); }

}  // namespace vfarch::cli
