#pragma once

#include <string>
#include <vector>

#include "cli/options.h"

namespace vfarch::cli {

/// One operand or option on a command line.
struct Item {
  enum class Kind { operand, option, missing_value, unwanted_value, unknown };

  Kind kind;
  std::string text;             ///< The operand, the option's value, or the whole argument that holds an unknown one.
  const Option* row = nullptr;  ///< Of an option that is known.
  char letter = 0;              ///< 0 unless the option was given by its letter.
};

/// Takes the arguments apart as getopt_long does, in their order, and runs no action.
std::vector<Item> scan(const std::vector<Option>& rows, Arguments arguments);

}  // namespace vfarch::cli
