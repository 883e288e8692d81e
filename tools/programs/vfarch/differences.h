#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "vfarch/tooling/compare.h"

namespace vfarch::commands {

/// What a command calls the paths that only the first tree has, and those that only the second has.
struct SideWords {
  std::string_view only_first;
  std::string_view only_second;
};

std::string_view word_for(Difference::Kind kind, SideWords words);

/// " (content, mtime)", or nothing.
std::string aspects_text(const Difference& difference);

void print_differences(const std::vector<Difference>& differences, SideWords words, bool json);

}  // namespace vfarch::commands
