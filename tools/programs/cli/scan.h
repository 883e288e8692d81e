#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cli/options.h"

namespace vfarch::cli {

/// One operand or option on a command line.
struct Item {
  enum class Kind { operand, option, missing_value, unwanted_value, unknown };

  Kind kind;
  std::string_view argument;    ///< The whole of the one where it starts.
  std::string text;             ///< The operand, or the option's value.
  const Option* row = nullptr;  ///< Of an option that is known.
  char letter = 0;              ///< 0 unless the option was given by its letter.

  /// The option as it was given, with its dashes.
  std::string name() const { return letter == 0 ? "--" + std::string(row->name) : std::string{'-', letter}; }
};

/// Takes the arguments apart as getopt_long does, in their order, and runs no action.
std::vector<Item> scan(const Syntax& syntax, Arguments arguments);

}  // namespace vfarch::cli
