#pragma once

#include <cstdint>

#include "vfarch/archive.h"

namespace vfarch::read {

/// Throws a damaged Error unless `shares`, the sum of format::Digest shares over the whole regular file, gives the
/// digest that was taken when the file was packed.
void verify_digest(const Archive& archive, InodeNumber inode, std::uint64_t shares);

/// Throws a damaged Error if one of a regular file's extents is malformed.
void verify_extents(const Archive& archive, InodeNumber inode);

}  // namespace vfarch::read
