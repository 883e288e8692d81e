#include "derive/copy/copy_plan.h"

#include <algorithm>
#include <utility>

namespace vfarch::packing {
namespace {

/// Shorter segments come from small appends and checkpoints. Neighbours of that kind pack far better as one.
constexpr std::uint32_t kTinySegment = 16U << 10;

/// A dictionary is written before its first segment, so it counts if a kept one follows before the next dictionary.
std::uint64_t dictionary_bytes(const read::Reader& from, std::span<const KeptSegment> segments) {
  std::vector<format::SectionRef> refs;
  read::Cursor cursor(from.sections());
  const format::Key first = format::SectionRecord::key(format::kDictionarySection, 0);
  for (bool more = cursor.floor(first) ? cursor.next() : cursor.seek(0); more && cursor.key().first == first.first;
       more = cursor.next()) {
    refs.push_back(cursor.record<format::SectionRecord>().ref);
  }
  std::ranges::sort(refs, {}, &format::SectionRef::offset);
  std::uint64_t bytes = 0;
  for (std::size_t i = 0; i < refs.size(); ++i) {
    const auto next = std::ranges::partition_point(
        segments, [&](const KeptSegment& kept) { return kept.record.ref.offset < refs[i].offset; });
    if (next != segments.end() && (i + 1 == refs.size() || next->record.ref.offset < refs[i + 1].offset))
      bytes += refs[i].size;
  }
  return bytes;
}

}  // namespace

CopyPlan::CopyPlan(const read::Reader& from, std::span<const io::Range> used, Keep chosen) : keep(chosen) {
  const std::vector<format::SegmentRecord> records = from.stream().segments();
  const auto is_tiny = [&](std::size_t i) { return i < records.size() && records[i].length < kTinySegment; };
  for (std::size_t i = 0; i < records.size(); ++i) {
    const format::SegmentRecord& record = records[i];
    while (!used.empty() && used[0].end() <= record.content_offset) used = used.subspan(1);
    KeptSegment kept{record};
    std::uint64_t size = 0;
    for (auto range = used.begin(); range != used.end() && range->offset < record.content_end(); ++range) {
      const std::uint64_t begin = std::max(range->offset, record.content_offset);
      size += kept.parts.emplace_back(io::Range{begin, std::min(range->end(), record.content_end()) - begin}).size;
    }
    if (size == 0) continue;
    used_bytes += size;
    const bool joins = is_tiny(i) && (is_tiny(i + 1) || (i != 0 && is_tiny(i - 1)));
    kept.is_encoded = keep == Keep::mostly_used ? 2 * size < record.length || joins : keep != Keep::used_segments;
    if (!kept.is_encoded) kept.parts = {{record.content_offset, size = record.length}};
    kept_bytes += size;
    archive_bytes += record.ref.size * size / record.length + (kept.is_encoded ? 0 : format::kFrameSize);
    segments.push_back(std::move(kept));
  }
  archive_bytes += dictionary_bytes(from, segments);
  share = kept_bytes != 0 ? static_cast<double>(kept_bytes) / static_cast<double>(from.stream().size()) : 0;
}

}  // namespace vfarch::packing
