#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "read/container/archive_file.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// Gives `take` the bytes of `range` in order, a few megabytes at a time, and announces them well ahead, so that a
/// server sends several ranges at once.
void read_in_order(const read::ArchiveFile& file, io::Range range, const std::function<void(std::string_view)>& take);

/// Copies the commits that follow `before`, up to `last`, to a writer that ends where `before` does. With a trailer of
/// generation 0 for `before` it starts at the header. A trailer is written only when all its commit has passed its
/// checksums and its fingerprint; otherwise this throws a damaged Error. `progress` is told the offset that it has
/// reached.
void copy_commits(const read::ArchiveFile& file, const format::Trailer& before, const format::Trailer& last,
                  ArchiveWriter& writer, const std::function<void(std::uint64_t)>& progress);

}  // namespace vfarch::packing
