#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "format/index/search_index.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

/// A filter of the search index, whose header has been checked.
struct GramFilter {
  format::SectionRef ref;
  format::FilterShape shape;
  std::size_t first_segment = 0;

  std::size_t last_segment() const { return first_segment + shape.segment_count; }
};

/// The index's filters, in order. `segments` are all of the generation's. The filters cover them from the first on
/// without a gap, but may stop before the last.
std::vector<GramFilter> read_filters(const read::Reader& reader, std::span<const PlannedSegment> segments);

struct SeamCoverage {
  std::uint64_t section_count = 0;
  std::uint64_t last_content = 0;  ///< All seams of the contents up to this one are in the index.
};

SeamCoverage read_seams(const read::Reader& reader, const std::function<void(const format::Seam&)>& visit);

}  // namespace vfarch::search
