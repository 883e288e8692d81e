#pragma once

#include <string>
#include <vector>

#include "pack/plan/settings.h"

namespace vfarch::packing {

/// The entries of a directory on disk that ask for the rest of it to be left out, in the order of their names.
/// Thread-safe.
std::vector<std::string> markers_in(int directory, const Selection& selection);

}  // namespace vfarch::packing
