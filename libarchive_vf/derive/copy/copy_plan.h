#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "io/byte_source.h"
#include "read/reader.h"

namespace vfarch::packing {

/// What a copy keeps of a content stream.
enum class Keep {
  used_segments,  ///< Any segment of which a byte is in use.
  mostly_used,    ///< Segments of which half is. Of the others, and of tiny ones, the bytes in use are encoded again.
  used_bytes,  ///< Only the bytes in use. All are encoded again, with new dictionaries, since old ones quote the rest.
  repacked,    ///< The same, and the options alone choose the coding.
};

/// A segment, and the parts of the content stream that are kept of it.
struct KeptSegment {
  format::SegmentRecord record;
  std::vector<io::Range> parts;  ///< At least one. They rise, and lie in the segment.
  bool is_encoded = false;       ///< Otherwise its one part is all of it.
};

/// Which segments of an archive a copy takes, and how.
struct CopyPlan {
  /// `used` rise, and do not touch.
  CopyPlan(const read::Reader& from, std::span<const io::Range> used, Keep chosen);

  Keep keep;
  std::vector<KeptSegment> segments;  ///< In the order of the stream.
  std::uint64_t used_bytes = 0;       ///< Of the stream.
  std::uint64_t kept_bytes = 0;       ///< Likewise, and no fewer.
  std::uint64_t archive_bytes = 0;    ///< About what they and their dictionaries will take.
  double share = 0;                   ///< What part of the stream is kept.
};

}  // namespace vfarch::packing
