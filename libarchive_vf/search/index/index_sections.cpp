#include "search/index/index_sections.h"

namespace vfarch::search {

std::vector<GramFilter> read_filters(const read::Reader& reader, std::span<const PlannedSegment> segments) {
  std::vector<GramFilter> filters;
  for (std::size_t first = 0; first < segments.size(); first = filters.back().last_segment()) {
    const std::uint64_t identity = segments[first].record.content_offset;
    const format::SectionRef ref = read::find_section(reader.sections(), format::kFilterSection, identity);
    if (!ref) break;
    const std::string start = reader.file().read(ref.offset, format::kFrameSize + format::kFilterHeaderSize);
    read::expect_frame(start, ref, format::kFilterSection, identity);
    const GramFilter filter{
        ref, format::FilterShape::decode(std::string_view(start).substr(format::kFrameSize), ref.size), first};
    format::require(filter.last_segment() <= segments.size() &&
                        segments[filter.last_segment() - 1].record.content_end() == filter.shape.content_end,
                    "a filter of the search index disagrees with the table of segments");
    filters.push_back(filter);
  }
  return filters;
}

SeamCoverage read_seams(const read::Reader& reader, const std::function<void(const format::Seam&)>& visit) {
  SeamCoverage coverage;
  while (const format::SectionRef ref =
             read::find_section(reader.sections(), format::kSeamSection, coverage.section_count)) {
    const std::string payload =
        reader.file().read_section(ref, format::kSeamSection, coverage.section_count++, format::kMaxSeamSectionSize);
    coverage.last_content = format::decode_seams(payload, visit);
  }
  return coverage;
}

}  // namespace vfarch::search
