#include "search/queries/rank.h"

#include <algorithm>

#include "search/queries/byte_rank.h"
#include "search/scan/search_plan.h"

namespace vfarch {
namespace search {
namespace {

using format::Extent;
using format::ExtentKind;

/// Rank and select of one byte over extents.
class ByteCounter {
 public:
  ByteCounter(const read::Reader& reader, char byte) : reader_(reader), byte_(byte), segment_(reader.store()) {}

  /// In the first `size` bytes.
  std::uint64_t count(const Extent& extent, std::uint64_t size) {
    if (extent.kind == ExtentKind::hole) return byte_ == '\0' ? size : 0;
    if (extent.kind == ExtentKind::range || size <= extent.period) return count_in_stream(extent.source, size);
    return size / extent.period * count_in_stream(extent.source, extent.period) +
           count_in_stream(extent.source, size % extent.period);
  }

  /// Where in the extent its nth occurrence is, which it has.
  std::uint64_t select(const Extent& extent, std::uint64_t n) {
    if (extent.kind == ExtentKind::hole) return n - 1;
    std::uint64_t whole_periods = 0;
    std::uint64_t high = extent.length;
    if (extent.kind == ExtentKind::periodic && extent.period < extent.length) {
      const std::uint64_t each = std::max<std::uint64_t>(1, count_in_stream(extent.source, extent.period));
      whole_periods = (n - 1) / each;
      n -= whole_periods * each;
      high = extent.period;
    }
    std::uint64_t low = 0;  // Fewer than n lie before `low`, and n or more before `high`.
    while (high - low > 1) {
      const std::uint64_t middle = low + (high - low) / 2;
      (count_in_stream(extent.source, middle) < n ? low : high) = middle;
    }
    return whole_periods * extent.period + low;
  }

 private:
  std::uint64_t count_in_stream(std::uint64_t offset, std::uint64_t size) {
    std::uint64_t total = 0;
    while (size != 0) {
      const format::SegmentRecord record = reader_.stream().segment_at(offset);
      const auto begin = static_cast<std::uint32_t>(offset - record.content_offset);
      const auto part = static_cast<std::uint32_t>(std::min<std::uint64_t>(size, record.length - begin));
      total += count_in_segment(record, begin, begin + part);
      offset += part;
      size -= part;
    }
    return total;
  }

  std::uint32_t count_in_segment(const format::SegmentRecord& record, std::uint32_t begin, std::uint32_t end) {
    if (byte_ == '\n' && end - begin == record.length) return record.newlines;
    if (byte_ == '\0' && !record.has_nul) return 0;
    if (open_ != record.content_offset) {
      segment_.open(record);
      rank_.prepare(segment_, byte_);
      open_ = record.content_offset;
    }
    return rank_.before(end) - rank_.before(begin);
  }

  const read::Reader& reader_;
  char byte_;
  OpenSegment segment_;
  ByteRank rank_;
  std::optional<std::uint64_t> open_;  ///< The content offset of the segment.
};

}  // namespace

std::uint64_t count_byte(const read::Reader& reader, const Extent& extent, char byte) {
  return ByteCounter(reader, byte).count(extent, extent.length);
}

}  // namespace search

std::uint64_t rank_byte(const Archive& archive, std::string_view path, char byte, std::uint64_t offset) {
  const read::Reader& reader = read::Reader::of(archive);
  return reader.naming_errors([&] {
    const search::SearchPlan plan = search::SearchPlan::of_file(archive, path);
    search::ByteCounter counter(reader, byte);
    std::uint64_t total = 0;
    for (const search::FilePiece& piece : plan.pieces) {
      if (piece.extent.offset >= offset) break;
      total += counter.count(piece.extent, std::min(offset, piece.extent.end()) - piece.extent.offset);
    }
    return total;
  });
}

std::optional<std::uint64_t> select_byte(const Archive& archive, std::string_view path, char byte, std::uint64_t n) {
  if (n == 0) throw Error(ErrorKind::invalid_argument, "occurrences count from 1");
  const read::Reader& reader = read::Reader::of(archive);
  return reader.naming_errors([&]() -> std::optional<std::uint64_t> {
    const search::SearchPlan plan = search::SearchPlan::of_file(archive, path);
    search::ByteCounter counter(reader, byte);
    for (const search::FilePiece& piece : plan.pieces) {
      const std::uint64_t count = counter.count(piece.extent, piece.extent.length);
      if (n <= count) return piece.extent.offset + counter.select(piece.extent, n);
      n -= count;
    }
    return std::nullopt;
  });
}

}  // namespace vfarch
