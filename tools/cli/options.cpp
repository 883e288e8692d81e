#include "cli/options.h"

#include <getopt.h>

#include <algorithm>
#include <cstdlib>
#include <deque>

#include "cli/output.h"
#include "cli/text.h"
#include "cli/values.h"

namespace vfarch::cli {
namespace {

/// getopt_long returns a short option's letter, and this plus its row for a long one.
constexpr int kFirstRow = 256;
/// What it returns for an operand, when told to keep their order.
constexpr int kOperand = 1;

[[noreturn]] void finish() {
  flush_output();
  std::exit(kSuccess);
}

std::vector<Option> with_standard_options(const Syntax& syntax) {
  const auto help = [&syntax](bool with_advanced) {
    return [&syntax, with_advanced](const std::string&) {
      write_output(help_text(syntax, with_advanced));
      finish();
    };
  };
  std::vector<Option> rows = syntax.options;
  rows.push_back({std::ranges::count(rows, 'h', &Option::letter) == 0 ? 'h' : '\0', "help", "", "", help(false)});
  rows.push_back({0, "help-all", "", "", help(true)});
  rows.push_back({0, "version", "", "", [&syntax](const std::string&) {
                    print_version(syntax.command);
                    finish();
                  }});
  return rows;
}

/// A table in the two forms that getopt_long reads.
struct GetoptTables {
  explicit GetoptTables(const std::vector<Option>& rows) {
    int code = kFirstRow;
    for (const Option& row : rows) {
      const int kind = row.value.empty() ? no_argument : row.value[0] == '[' ? optional_argument : required_argument;
      if (row.letter != 0) letters += row.letter + std::string(kind, ':');
      if (!row.name.empty()) words.push_back({names.emplace_back(row.name).c_str(), kind, nullptr, code});
      ++code;
    }
    words.push_back({});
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

std::string spelling(const Option& row, int code) {
  return code >= kFirstRow ? fmt::format("--{}", row.name) : fmt::format("-{}", row.letter);
}

/// `word` is the argument that holds the option; `letter` is 0 if it is a long one.
UsageError unknown_option(const Syntax& syntax, const std::vector<Option>& rows, std::string_view word, char letter) {
  word = word.substr(0, word.find('='));
  const std::string_view name = word.substr(std::min(word.find_first_not_of('-'), word.size()));
  std::vector<std::string_view> names;
  std::vector<std::string_view> completions;
  for (const Option& row : rows) {
    if (!row.name.empty()) names.push_back(row.name);
    if (letter == 0 && row.name.starts_with(name)) completions.push_back(row.name);
  }
  if (completions.size() > 1) {
    return UsageError(fmt::format("{} could be --{} or --{}; spell it out", word, completions[0], completions[1]));
  }
  if (const std::string_view meant = closest(name, names); name.size() > 2 && !meant.empty()) {
    return UsageError(fmt::format("unknown option {}; did you mean --{}?", word, meant));
  }
  const std::string shown = letter == 0 ? std::string(word) : std::string{'-', letter};
  return UsageError(fmt::format("unknown option {}; see '{} --help'", shown, syntax.command));
}

void check_operands(const Syntax& syntax, const std::vector<std::string>& operands) {
  const std::string usage = fmt::format("usage: {} [OPTION...] {}", syntax.command, syntax.operands);
  std::size_t count = 0;
  std::size_t required = 0;
  for (const std::string_view word : split(syntax.operands, ' ')) {
    if (word.starts_with('-')) break;
    ++count;
    if (!word.starts_with('[') && ++required > operands.size()) {
      throw UsageError(fmt::format("{} is missing; {}", word.substr(0, word.find('.')), usage));
    }
  }
  if (operands.size() > count && syntax.operands.find("...") == std::string_view::npos) {
    throw UsageError(fmt::format("'{}' is one argument too many; {}", operands[count], usage));
  }
}

}  // namespace

std::vector<std::string> parse(const Syntax& syntax, Arguments arguments) {
  const std::vector<Option> rows = with_standard_options(syntax);
  const GetoptTables tables(rows);
  const int count = static_cast<int>(arguments.size());
  std::vector<std::string> operands;
  optind = 0;
  while (true) {
    const int position = std::max(optind, 1);
    const int code = getopt_long(count, arguments.data(), tables.letters.c_str(), tables.words.data(), nullptr);
    if (code == -1) break;
    if (code == kOperand) {
      operands.emplace_back(optarg);
      continue;
    }
    const bool failed = code == '?' || code == ':';
    const Option* row = find_row(rows, failed ? optopt : code);
    if (row == nullptr) throw unknown_option(syntax, rows, arguments[position], static_cast<char>(optopt));
    if (code == ':') throw UsageError(fmt::format("{0} needs a value: {0} {1}", spelling(*row, optopt), row->value));
    if (code == '?') throw UsageError(fmt::format("{} takes no value", spelling(*row, optopt)));
    try {
      row->action(optarg == nullptr ? "" : optarg);
    } catch (const UsageError& error) {
      throw UsageError(fmt::format("{}: {}", spelling(*row, code), error.what()));
    }
  }
  operands.insert(operands.end(), arguments.begin() + optind, arguments.end());
  check_operands(syntax, operands);
  return operands;
}

Action set_flag(bool& target) {
  return [&target](const std::string&) { target = true; };
}

Action set_text(std::string& target) {
  return [&target](const std::string& value) { target = value; };
}

Action add_text(std::vector<std::string>& target) {
  return [&target](const std::string& value) { target.push_back(value); };
}

Action set_size(std::uint64_t& target) {
  return [&target](const std::string& value) { target = parse_size(value); };
}

Action set_number(std::uint32_t& target, std::uint32_t least, std::uint32_t most) {
  return [&target, least, most](const std::string& value) {
    target = static_cast<std::uint32_t>(parse_number(value, least, most));
  };
}

Option threads_option(unsigned& threads) {
  constexpr unsigned kMostThreads = 1024;
  return {'j', "threads", "N", "use N threads (default: one for each core)", set_number(threads, 0, kMostThreads)};
}

Option generation_option(std::uint32_t& generation) {
  return {0, "generation", "N", "read generation N, from 1 (default: the newest)", set_number(generation, 1)};
}

Option json_option(bool& json) { return {0, "json", "", "print JSON", set_flag(json)}; }

Option quiet_option(bool& quiet) { return {'q', "quiet", "", "print only warnings and errors", set_flag(quiet)}; }

}  // namespace vfarch::cli
