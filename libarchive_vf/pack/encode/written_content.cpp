#include "pack/encode/written_content.h"

#include <algorithm>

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

std::size_t WrittenContent::read_some(std::uint64_t offset, std::span<char> out) const {
  const auto& record =
      *--std::ranges::upper_bound(writer_.segments(), offset, {}, &format::SegmentRecord::content_offset);
  const std::size_t size = std::min<std::uint64_t>(out.size(), record.content_end() - offset);
  store_.read(record, static_cast<std::uint32_t>(offset - record.content_offset), out.first(size));
  return size;
}

}  // namespace vfarch::packing
