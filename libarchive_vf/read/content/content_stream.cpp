#include "read/content/content_stream.h"

namespace vfarch::read {
namespace {

constexpr std::string_view kGap = "the segments do not cover the content exactly";

/// In a smaller cache, what is made ready ahead would push out what is in use.
constexpr std::uint64_t kMinCacheForReadAhead = 16U << 20;

}  // namespace

ContentStream::ContentStream(const ArchiveFile& file, Cache& cache, const format::Trailer& trailer,
                             const SegmentStore& store, bool read_ahead)
    : table_(file, cache, format::SegmentRecord::kSchema, trailer.segments),
      store_(store),
      size_(trailer.content_size),
      ahead_(read_ahead && cache.budget() >= kMinCacheForReadAhead ? std::make_unique<ReadAhead>(store) : nullptr) {}

format::SegmentRecord ContentStream::segment_at(std::uint64_t offset) const {
  Cursor cursor(table_);
  format::require(cursor.floor({offset}), kGap);
  const auto record = cursor.record<format::SegmentRecord>();
  const std::optional<format::Key> next = cursor.next_key();
  format::require(offset < record.content_end() && record.content_end() == (next ? next->first : size_), kGap);
  return record;
}

std::vector<format::SegmentRecord> ContentStream::segments() const {
  std::vector<format::SegmentRecord> records;
  std::uint64_t end = 0;
  Cursor cursor(table_);
  for (bool more = cursor.seek(0); more; more = cursor.next()) {
    records.push_back(cursor.record<format::SegmentRecord>());
    format::require(records.back().content_offset == end, kGap);
    end = records.back().content_end();
  }
  format::require(end == size_, kGap);
  return records;
}

void ContentStream::read(std::uint64_t offset, std::span<char> out, Access access) const {
  while (!out.empty()) {
    const format::SegmentRecord record = segment_at(offset);
    const std::size_t size = std::min<std::uint64_t>(out.size(), record.content_end() - offset);
    read_segment(record, static_cast<std::uint32_t>(offset - record.content_offset), out.first(size), access);
    offset += size;
    out = out.subspan(size);
  }
}

void ContentStream::read(const format::Extent& extent, std::uint64_t offset, std::span<char> out, Access access) const {
  read_extent(extent, offset, out, [&](std::uint64_t from, std::span<char> part) { read(from, part, access); });
}

void ContentStream::read_segment(const format::SegmentRecord& record, std::uint32_t offset, std::span<char> out,
                                 Access access) const {
  if (!store_.read(record, offset, out, access) || !ahead_) return;
  try {
    std::uint64_t end = record.content_end();
    for (std::size_t i = 0; i < ReadAhead::kDistance && end < size_; ++i) {
      const format::SegmentRecord next = segment_at(end);
      ahead_->request(next);
      end = next.content_end();
    }
  } catch (const Error&) {
    // Damage further on is for the read that reaches it to report.
  }
}

}  // namespace vfarch::read
