#pragma once

#include "write/archive_writer.h"

namespace vfarch::recovery {

/// Lengthens the output to `end` with the input's bytes at the same offsets, or zeros for those that it lacks.
void copy_up_to(std::uint64_t end, const read::ArchiveFile& input, packing::ArchiveWriter& writer);

/// How many of the offsets [begin, end) lie in both files and hold the same byte in both.
std::uint64_t count_equal(const read::ArchiveFile& a, const read::ArchiveFile& b, std::uint64_t begin,
                          std::uint64_t end);

}  // namespace vfarch::recovery
