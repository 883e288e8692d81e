#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "format/index/search_index.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

// What a search index records, worked out from the content.

/// format::segment_keys() of each.
std::vector<std::vector<std::uint64_t>> keys_of(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                                unsigned threads);

/// Visits, in order, the seams of the generation's contents whose numbers are above `after` and at most `last`. Returns
/// the highest of those numbers, or `after`.
std::uint64_t for_each_seam(const read::Reader& reader, std::uint64_t after, std::uint64_t last, unsigned threads,
                            const std::function<void(const format::Seam&)>& visit);

/// Throws a damaged Error if the generation's index is malformed, or could make a search miss something.
void verify_index(const read::Reader& reader, unsigned threads);

}  // namespace vfarch::search
