#pragma once

#include <string_view>

namespace vfarch::cli {

/// The long option of `command` that `typed`, without its dashes, has stood for since a release. Empty if there is
/// none.
std::string_view released_meaning(std::string_view command, std::string_view typed);

}  // namespace vfarch::cli
