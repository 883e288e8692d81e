#pragma once

#include "vfarch/archive.h"

namespace vfarch::read {

/// Whether the packer made up a directory's metadata, as it does for the root of loose files. Such metadata is for a
/// directory that has to be made, and never for one that exists.
bool is_made_up(const Archive& archive, const Stat& stat);

}  // namespace vfarch::read
