#pragma once

#include <string>

#include "vfarch/pack.h"

namespace vfarch {

/// Throws invalid_argument for an option that would have no effect with this input, this output or the other options.
/// pack() does so too. A program calls it first, to tell wrong usage from a failure. It looks at no file.
void check_pack_usage(const PackInput& input, const std::string& output, const PackOptions& options);

}  // namespace vfarch
