#include "cli/scan.h"

#include <getopt.h>

#include <algorithm>
#include <deque>

#include "cli/abbreviations.h"

namespace vfarch::cli {
namespace {

/// getopt_long returns a short option's letter, and this plus its row for a long one.
constexpr int kFirstRow = 256;
/// What it returns for an operand, when told to keep their order.
constexpr int kOperand = 1;

/// A table in the two forms that getopt_long reads.
struct GetoptTables {
  GetoptTables(const Syntax& syntax, Arguments arguments) {
    int code = kFirstRow;
    for (const Option& row : syntax.options) {
      const int kind = row.value.empty() ? no_argument : row.value[0] == '[' ? optional_argument : required_argument;
      if (row.letter != 0) letters += row.letter + std::string(kind, ':');
      if (!row.name.empty()) words.push_back({names.emplace_back(row.name).c_str(), kind, nullptr, code});
      ++code;
    }
    for (const std::string_view argument : arguments) {
      if (argument.starts_with("--")) keep_meaning(syntax.command, argument.substr(2, argument.find('=') - 2));
    }
    words.push_back({});
  }

  /// If `typed` is an abbreviation that a release accepted, makes it a whole name, which getopt_long prefers.
  void keep_meaning(std::string_view command, std::string_view typed) {
    const auto find = [this](std::string_view name) {
      return std::ranges::find_if(words, [name](const option& word) { return word.name == name; });
    };
    if (find(typed) != words.end()) return;
    const auto meant = find(released_meaning(command, typed));
    if (meant != words.end()) words.push_back({names.emplace_back(typed).c_str(), meant->has_arg, nullptr, meant->val});
  }

  std::string letters = "-:";
  std::deque<std::string> names;
  std::vector<option> words;
};

const Option* find_row(const std::vector<Option>& rows, int code) {
  if (code >= kFirstRow) return &rows[code - kFirstRow];
  const auto found = std::ranges::find(rows, static_cast<char>(code), &Option::letter);
  return code == 0 || found == rows.end() ? nullptr : &*found;
}

}  // namespace

std::vector<Item> scan(const Syntax& syntax, Arguments arguments) {
  const GetoptTables tables(syntax, arguments);
  const int count = static_cast<int>(arguments.size());
  std::vector<Item> items;
  optind = 0;
  while (true) {
    const int position = std::max(optind, 1);
    const int result = getopt_long(count, arguments.data(), tables.letters.c_str(), tables.words.data(), nullptr);
    if (result == -1) break;
    const int code = result == '?' || result == ':' ? optopt : result;
    const char letter = code < kFirstRow ? static_cast<char>(code) : '\0';
    if (result == kOperand) {
      items.push_back({Item::Kind::operand, optarg, optarg});
    } else if (const Option* row = find_row(syntax.options, code); row == nullptr) {
      items.push_back({Item::Kind::unknown, arguments[position], "", nullptr, letter});
    } else if (result != code) {
      items.push_back({result == ':' ? Item::Kind::missing_value : Item::Kind::unwanted_value, arguments[position], "",
                       row, letter});
    } else {
      items.push_back({Item::Kind::option, arguments[position], optarg == nullptr ? "" : optarg, row, letter});
    }
  }
  for (const char* operand : arguments.subspan(optind)) items.push_back({Item::Kind::operand, operand, operand});
  return items;
}

}  // namespace vfarch::cli
