#include "pack/encode/written_content.h"

#include <algorithm>

#include "read/catalog/table.h"

namespace vfarch::packing {

WrittenContent::WrittenContent(ArchiveWriter& writer)
    : writer_(writer),
      store_(
          writer.written(), writer.cache(), format::default_kernel(),
          [&writer](std::uint32_t number) {
            const auto found = writer.listed().find({format::kDictionarySection, number});
            format::require(found != writer.listed().end(), "a segment's dictionary is missing");
            return found->second;
          },
          false) {}

format::SegmentRecord WrittenContent::segment_at(std::uint64_t offset) const {
  const auto next = std::ranges::upper_bound(writer_.segments(), offset, {}, &format::SegmentRecord::content_offset);
  if (next != writer_.segments().begin()) return next[-1];
  // A writer that edits its tables holds only the last segments.
  const read::Table table(writer_.written(), writer_.cache(), format::SegmentRecord::kSchema,
                          writer_.trailer().segments);
  read::Cursor cursor(table);
  format::require(cursor.floor({offset}) && offset < cursor.record<format::SegmentRecord>().content_end(),
                  "the segments leave a gap");
  return cursor.record<format::SegmentRecord>();
}

std::size_t WrittenContent::read_some(std::uint64_t offset, std::span<char> out) const {
  const format::SegmentRecord record = segment_at(offset);
  const std::size_t size = std::min<std::uint64_t>(out.size(), record.content_end() - offset);
  store_.read(record, static_cast<std::uint32_t>(offset - record.content_offset), out.first(size));
  return size;
}

}  // namespace vfarch::packing
