#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "read/catalog/table.h"
#include "read/content/read_ahead.h"
#include "read/content/segment_store.h"

namespace vfarch::read {

/// The bytes of all segments, end to end, which extents point into. Thread-safe.
class ContentStream {
 public:
  ContentStream(const ArchiveFile& file, Cache& cache, const format::Trailer& trailer, const SegmentStore& store,
                bool read_ahead);

  std::uint64_t size() const { return size_; }
  const Table& table() const { return table_; }

  /// The segment that holds the byte at `offset`.
  format::SegmentRecord segment_at(std::uint64_t offset) const;

  /// All segments in order, checked to lie end to end.
  std::vector<format::SegmentRecord> segments() const;

  void read(std::uint64_t offset, std::span<char> out, Access access = Access::unknown) const;

  /// Fills `out` from `offset` bytes into the extent.
  void read(const format::Extent& extent, std::uint64_t offset, std::span<char> out,
            Access access = Access::unknown) const;

 private:
  void read_segment(const format::SegmentRecord& record, std::uint32_t offset, std::span<char> out,
                    Access access) const;

  Table table_;
  const SegmentStore& store_;
  std::uint64_t size_;
  std::unique_ptr<ReadAhead> ahead_;
};

/// Fills `out` from `offset` bytes into the extent, where `read_stream(offset, out)` reads the content stream.
void read_extent(const format::Extent& extent, std::uint64_t offset, std::span<char> out,
                 const std::invocable<std::uint64_t, std::span<char>> auto& read_stream) {
  if (extent.kind == format::ExtentKind::range) return read_stream(extent.source + offset, out);
  if (extent.kind == format::ExtentKind::hole) return std::fill(out.begin(), out.end(), '\0');
  // One period, begun in the middle, and then copies of what is there.
  const std::uint64_t phase = offset % extent.period;
  const std::size_t rest = std::min<std::uint64_t>(out.size(), extent.period - phase);
  std::size_t done = std::min<std::uint64_t>(out.size(), extent.period);
  read_stream(extent.source + phase, out.first(rest));
  read_stream(extent.source, out.subspan(rest, done - rest));
  for (; done < out.size(); done *= 2) std::memcpy(&out[done], out.data(), std::min(done, out.size() - done));
}

}  // namespace vfarch::read
