#pragma once

// Rank and select of one byte value: how often it occurs before an offset of a file, and where its nth occurrence is.
// Lines are the case that must be quick. The table of segments has each one's number of newlines, so only a segment
// that a file holds in part, or that has the answer, is opened, and the cache keeps where its newlines are.

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "read/decode/newline_map.h"
#include "read/reader.h"
#include "search/queries/byte_rank.h"

namespace vfarch::search {

/// Rank and select within extents, for one thread. It holds on to the segment that it last opened.
class ByteCounter {
 public:
  ByteCounter(const read::Reader& reader, char byte) : reader_(reader), byte_(byte), segment_(reader.store()) {}

  /// In the first `size` bytes.
  std::uint64_t count(const format::Extent& extent, std::uint64_t size);

  /// Where in the extent its nth occurrence is, from 1. It has so many.
  std::uint64_t select(const format::Extent& extent, std::uint64_t n);

 private:
  /// Makes `record_` that of the segment which holds a byte of the stream, and returns the byte's offset in that.
  std::uint32_t move_to(std::uint64_t offset);

  std::uint64_t count_in_stream(std::uint64_t offset, std::uint64_t size);
  std::uint64_t select_in_stream(std::uint64_t offset, std::uint64_t n);

  // These two are of the present segment.
  std::uint32_t before(std::uint32_t offset);
  std::uint32_t place_after(std::uint32_t occurrences);

  const read::NewlineMap& newlines();
  const ByteRank& rank();

  const read::Reader& reader_;
  char byte_;
  format::SegmentRecord record_;
  std::shared_ptr<const read::NewlineMap> newlines_;  ///< Null, or of `record_`.
  OpenSegment segment_;
  ByteRank rank_;
  bool has_rank_ = false;  ///< Whether those two are of `record_`.
};

/// How often `byte` occurs in an extent.
std::uint64_t count_byte(const read::Reader& reader, const format::Extent& extent, char byte);

/// For many questions about one file: its pieces, each within an extent and a segment, and the occurrences before each.
/// Immutable. Each thread brings a ByteCounter of its own, all for the same byte.
class FileRank {
 public:
  FileRank(const File& file, ByteCounter& counter);

  std::uint64_t total() const { return total_; }

  /// The offset of the nth occurrence, from 1, if there are so many.
  std::optional<std::uint64_t> select(ByteCounter& counter, std::uint64_t n) const;

 private:
  struct Piece {
    format::Extent extent;
    std::uint64_t before = 0;
  };

  std::vector<Piece> pieces_;
  std::uint64_t total_ = 0;
};

}  // namespace vfarch::search
