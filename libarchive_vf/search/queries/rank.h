#pragma once

#include <cstdint>

#include "read/reader.h"

namespace vfarch::search {

/// How often `byte` occurs in an extent.
std::uint64_t count_byte(const read::Reader& reader, const format::Extent& extent, char byte);

}  // namespace vfarch::search
