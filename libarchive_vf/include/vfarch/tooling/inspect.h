#pragma once

#include <cstdint>
#include <string>

#include "vfarch/archive.h"

namespace vfarch {

/// Where the bytes of a whole archive went. The sizes add up to `archive`.
struct SpaceUsage {
  std::uint64_t archive = 0;
  std::uint64_t dictionary = 0;  ///< Shared dictionaries, and each segment's imports from them.
  std::uint64_t rules = 0;
  std::uint64_t codewords = 0;
  std::uint64_t stored = 0;  ///< Content that is kept as it is.
  std::uint64_t index = 0;   ///< Boundary indexes.
  std::uint64_t catalog = 0;
  std::uint64_t optional = 0;  ///< Sections that a reader may skip.
  std::uint64_t framing = 0;   ///< Header, frames, checksums, the tables of sections, and trailers.

  std::uint64_t segment_count = 0;
  std::uint64_t dictionary_count = 0;
  std::uint64_t content_size = 0;  ///< What the segments expand to: the files less holes and repeats.
  unsigned parity_percent = 0;     ///< What the newest generation was given, and an append will get.
};

/// It reads the head of every segment.
SpaceUsage space_usage(const Archive& archive);

/// What the tables alone tell. `rules` then has the segments' whole heads, and `framing` all that is neither a segment
/// nor a dictionary.
SpaceUsage rough_space_usage(const Archive& archive);

/// What a reader has done since it was opened.
struct ReadCounters {
  std::uint64_t codewords_decoded = 0;
  std::uint64_t archive_bytes_read = 0;
};

ReadCounters read_counters(const Archive& archive);

/// The path that the archive was opened by.
const std::string& archive_path(const Archive& archive);

}  // namespace vfarch
