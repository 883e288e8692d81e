#include "cli/mistakes.h"

#include <algorithm>

#include <fmt/format.h>

#include "cli/text.h"

namespace vfarch::cli {
namespace {

bool names_a_file(std::string_view placeholder) {
  return placeholder == "ARCHIVE" || placeholder == "DIR" || placeholder == "FILE";
}

/// "-out" for the argument "-out=x".
std::string_view typed_option(const Item& item) { return item.argument.substr(0, item.argument.find('=')); }

UsageError unknown_option(const Syntax& syntax, const Item& item) {
  const std::string_view word = typed_option(item);
  const std::string_view name = word.substr(std::min(word.find_first_not_of('-'), word.size()));
  std::vector<std::string_view> names;
  std::vector<std::string_view> completions;
  for (const Option& row : syntax.options) {
    if (!row.name.empty()) names.push_back(row.name);
    if (item.letter == 0 && row.name.starts_with(name)) completions.push_back(row.name);
    if (row.parts == nullptr) continue;
    for (const Option& part : *row.parts) {
      if (!std::ranges::equal(name, part.name, [](char a, char b) { return (a == '-' ? '_' : a) == b; })) continue;
      return UsageError(fmt::format("unknown option {}; write -{} {}{}{}", word, row.letter, part.name,
                                    part.value.empty() ? "" : "=", part.value));
    }
  }
  if (completions.size() > 1) {
    return UsageError(fmt::format("{} could be --{} or --{}; spell it out", word, completions[0], completions[1]));
  }
  if (const std::string_view meant = closest(name, names); name.size() > 2 && !meant.empty()) {
    return UsageError(fmt::format("unknown option {}; did you mean --{}?", word, meant));
  }
  const std::string shown = item.letter == 0 ? std::string(word) : item.name();
  return UsageError(fmt::format("unknown option {}; see '{} --help'", shown, syntax.command));
}

/// getopt takes "-o --force" and "-o=x" for the names "--force" and "=x", and a file of that name would be written.
void check_file_name(const Item& item) {
  const std::string& value = item.text;
  const bool stands_apart = !item.argument.ends_with(value);
  if (value.empty()) throw UsageError(fmt::format("{}: {} is empty", item.name(), item.row->value));
  if (value.size() > 1 && value.starts_with('-') && stands_apart) {
    throw UsageError(fmt::format("{0} needs its {1} before {2}; write ./{2} if that is its name", item.name(),
                                 item.row->value, value));
  }
  if (value.starts_with('=') && item.letter != 0 && !stands_apart) {
    throw UsageError(fmt::format("{0} takes no '='; write {0} {1}", item.name(), value.substr(1)));
  }
}

}  // namespace

void check_option(const Syntax& syntax, const Item& item) {
  // getopt would take "-output" for "-o utput".
  const bool lacks_a_dash = std::ranges::any_of(
      syntax.options, [&](const Option& row) { return !row.name.empty() && typed_option(item).substr(1) == row.name; });
  if (item.kind == Item::Kind::unknown || lacks_a_dash) throw unknown_option(syntax, item);
  if (item.kind == Item::Kind::unwanted_value) throw UsageError(fmt::format("{} takes no value", item.name()));
  if (item.kind == Item::Kind::missing_value) {
    throw UsageError(fmt::format("{0} needs a value: {0} {1}", item.name(), item.row->value));
  }
  if (names_a_file(item.row->value)) check_file_name(item);
}

void check_operands(const Syntax& syntax, const std::vector<std::string>& operands) {
  const std::string usage = fmt::format("usage: {} [OPTION...] {}", syntax.command, syntax.operands);
  std::size_t count = 0;
  std::size_t required = 0;
  for (const std::string_view word : operand_words(syntax)) {
    ++count;
    if (!word.starts_with('[') && ++required > operands.size()) {
      throw UsageError(fmt::format("{} is missing; {}", word.substr(0, word.find('.')), usage));
    }
  }
  if (operands.size() > count && syntax.operands.find("...") == std::string_view::npos) {
    throw UsageError(fmt::format("'{}' is one argument too many; {}", operands[count], usage));
  }
}

}  // namespace vfarch::cli
