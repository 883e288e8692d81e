#pragma once

#include <string_view>

#include "vfarch/tooling/check.h"

namespace vfarch::commands {

/// Reports each fault after `heading`, and prints the damaged paths.
void print_damage(const CheckReport& report, std::string_view heading);

}  // namespace vfarch::commands
