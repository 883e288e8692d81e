#pragma once

#include "pack/assembly.h"
#include "vfarch/pack.h"

namespace vfarch::packing {

/// Packs a live stream into `assembly`, and commits it as often as the settings say.
PackSummary collect(const StreamInput& input, Assembly& assembly);

}  // namespace vfarch::packing
