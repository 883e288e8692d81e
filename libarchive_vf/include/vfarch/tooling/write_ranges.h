#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>

#include "vfarch/archive.h"

namespace vfarch {

/// Bytes of a regular file. It is cut at the file's end.
struct FilePart {
  InodeNumber inode = 0;
  std::uint64_t offset = 0;
  std::uint64_t length = UINT64_MAX;
};

/// Decodes the ranges on `threads` threads (0 is one for each core), and gives them to `write` in order: from any of
/// those threads, one call at a time. An Error comes after all the bytes before its place.
void write_ranges(const Archive& archive, std::span<const FilePart> ranges,
                  const std::function<void(std::string_view bytes)>& write, unsigned threads = 0);

}  // namespace vfarch
