#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "cli/program.h"

namespace vfarch {
struct OpenOptions;
}

namespace vfarch::cli {

/// Takes an option's value, which is empty for a flag. It throws UsageError for a bad one; the option's name is added.
using Action = std::function<void(const std::string& value)>;

/// One row of a command's table of options.
struct Option {
  char letter = 0;         ///< 0 for none.
  std::string_view name;   ///< Without its dashes; empty for none.
  std::string_view value;  ///< The placeholder, such as "SIZE"; "[WHEN]" if it may be left out; empty for a flag.
  std::string_view help;   ///< Empty if another row's help covers it.
  Action action;
  bool advanced = false;          ///< Only --help-all lists it.
  std::string_view choices = {};  ///< The values to complete, with spaces between, where the placeholder does not tell.
  const std::vector<Option>* parts = nullptr;  ///< The options that its value lists, as that of mount's -o does.
  bool replaces_operand = false;               ///< It stands for the one operand in brackets, as grep's -e does.
  bool repeats = false;  ///< Each value counts, although other commands' option of this name takes one.
};

/// All that parsing, --help and completion need to know about a command.
struct Syntax {
  std::string_view command;  ///< "vfarch ls"
  /// "ARCHIVE [PATH...]": words in brackets may be left out, and one with dots may be repeated. Parsing holds the
  /// operands to this, up to a word that is an option.
  std::string_view operands;
  std::string_view description;
  std::vector<Option> options;
  std::string_view examples;  ///< One a line.
};

/// Runs the action of each option, and returns the operands. Options may follow operands, and "--" ends them.
/// --help (-h too, unless the table has it) and --version print, and end the program. Throws UsageError.
std::vector<std::string> parse(const Syntax& syntax, Arguments arguments);

/// The words of `syntax.operands`, up to one that is an option.
std::vector<std::string_view> operand_words(const Syntax& syntax);

std::string help_text(const Syntax& syntax, bool with_advanced);

void print_version(std::string_view command);

Action set_flag(bool& target);
Action set_text(std::string& target);
Action add_text(std::vector<std::string>& target);
Action set_size(std::uint64_t& target);
Action set_number(std::uint32_t& target, std::uint32_t least, std::uint32_t most = UINT32_MAX);

// The options that several commands have, so that each has one name and one meaning.
Option threads_option(unsigned& threads);
Option generation_option(OpenOptions& open);
Option at_option(OpenOptions& open);
Option json_option(bool& json);
Option quiet_option(bool& quiet);

}  // namespace vfarch::cli
