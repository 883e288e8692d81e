#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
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

struct Coverage {
  std::uint64_t section_count = 0;
  std::uint64_t last_content = 0;  ///< The sections deal with the contents up to this one.
};

/// Reads the sections of a type that are numbered from 0. `decode` returns a payload's last content.
Coverage read_series(const read::Reader& reader, format::SectionType type,
                     const std::function<std::uint64_t(std::string_view payload)>& decode);

Coverage read_seams(const read::Reader& reader, const std::function<void(const format::Seam&)>& visit);

Coverage read_joins(const read::Reader& reader, const std::function<void(const format::Join&)>& visit);

/// Nothing unless both are ranges that are long enough for a join's bytes to be the file's.
std::optional<format::JoinKey> join_between(const FilePiece& before, const FilePiece& after);

}  // namespace vfarch::search
