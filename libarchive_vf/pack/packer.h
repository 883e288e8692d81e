#pragma once

#include <string>

#include "pack/plan/settings.h"

namespace vfarch::packing {

/// pack() for every input but another archive.
PackSummary pack_input(const PackInput& input, const std::string& output, const PackOptions& options,
                       const Settings& settings);

}  // namespace vfarch::packing
