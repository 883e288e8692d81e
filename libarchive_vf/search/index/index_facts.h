#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "format/search_index.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

// What a search index records, worked out from the content.

/// The numbers of the generation's contents that are above `last`.
std::vector<std::uint64_t> contents_after(const read::Reader& reader, std::uint64_t last);

/// format::segment_keys() of each.
std::vector<std::vector<std::uint64_t>> keys_of(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                                unsigned threads);

/// Visits the seams of the plan's contents, in order.
void for_each_seam(const SearchPlan& plan, unsigned threads, const std::function<void(const format::Seam&)>& visit);

/// Throws a damaged Error if the generation's index is malformed, or could make a search miss something.
void verify_index(const read::Reader& reader, unsigned threads);

}  // namespace vfarch::search
