#pragma once

#include <string>
#include <vector>

#include "cli/scan.h"

/// What people get wrong on a command line. Each check throws a UsageError that says what to do.
namespace vfarch::cli {

/// For any item but an operand. If it returns, the option is known, and its value is not another option taken by
/// mistake.
void check_option(const Syntax& syntax, const Item& item);

void check_operands(const Syntax& syntax, const std::vector<std::string>& operands);

}  // namespace vfarch::cli
