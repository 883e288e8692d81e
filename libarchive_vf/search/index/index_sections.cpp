#include "search/index/index_sections.h"

#include <array>

namespace vfarch::search {
namespace {

/// All that a search reads of an index whatever its pattern: the filters' headers, and the seams.
void list_fixed_parts(const read::Reader& reader, std::vector<io::Range>& ranges) {
  read::Cursor cursor(reader.sections());
  for (bool more = cursor.seek(0); more; more = cursor.next()) {
    const auto [type, identity, ref] = cursor.record<format::SectionRecord>();
    if (type == format::kFilterSection) ranges.push_back({ref.offset, format::kFrameSize + format::kFilterHeaderSize});
    if (type == format::kSeamSection || type == format::kJoinSection) ranges.push_back(read::range_of(ref));
  }
}

}  // namespace

std::vector<GramFilter> read_filters(const read::Reader& reader, std::span<const PlannedSegment> segments) {
  reader.file().will_need(io::Need::planned, [&](io::Needs& needs) { list_fixed_parts(reader, needs.ranges); });
  std::vector<GramFilter> filters;
  for (std::size_t first = 0; first < segments.size(); first = filters.back().last_segment()) {
    const std::uint64_t identity = segments[first].record.content_offset;
    const format::SectionRef ref = read::find_section(reader.sections(), format::kFilterSection, identity);
    if (!ref) break;
    std::array<char, format::kFrameSize + format::kFilterHeaderSize> buffer;
    const std::string_view header = reader.file().read_start(ref, format::kFilterSection, identity, buffer);
    const GramFilter filter{ref, format::FilterShape::decode(header, ref.size), first};
    format::require(filter.last_segment() <= segments.size() &&
                        segments[filter.last_segment() - 1].record.content_end() == filter.shape.content_end,
                    "a filter of the search index disagrees with the table of segments");
    filters.push_back(filter);
  }
  return filters;
}

Coverage read_series(const read::Reader& reader, format::SectionType type,
                     const std::function<std::uint64_t(std::string_view payload)>& decode) {
  Coverage coverage;
  for (read::Cursor cursor(reader.sections()); cursor.find(format::SectionRecord::key(type, coverage.section_count));) {
    const format::SectionRef ref = cursor.record<format::SectionRecord>().ref;
    coverage.last_content =
        decode(reader.file().read_section(ref, type, coverage.section_count++, format::kMaxSeamSectionSize));
  }
  return coverage;
}

Coverage read_seams(const read::Reader& reader, const std::function<void(const format::Seam&)>& visit) {
  return read_series(reader, format::kSeamSection,
                     [&](std::string_view payload) { return format::decode_seams(payload, visit); });
}

Coverage read_joins(const read::Reader& reader, const std::function<void(const format::Join&)>& visit) {
  return read_series(reader, format::kJoinSection,
                     [&](std::string_view payload) { return format::decode_joins(payload, visit); });
}

std::optional<format::JoinKey> join_between(const FilePiece& before, const FilePiece& after) {
  const auto is_long = [](const FilePiece& piece) {
    return piece.is_range() && piece.extent.length >= format::kSeamReach;
  };
  if (!is_long(before) || !is_long(after)) return std::nullopt;
  return format::JoinKey(before.extent.source + before.extent.length, after.extent.source);
}

}  // namespace vfarch::search
