#pragma once

#include <string>
#include <vector>

#include "cli/options.h"

namespace vfarch::cli {

/// --exclude-from FILE: adds the globs on FILE's lines. As in tar, blank lines and spaces at a line's end do not count.
Option exclude_from_option(std::vector<std::string>& globs);

}  // namespace vfarch::cli
