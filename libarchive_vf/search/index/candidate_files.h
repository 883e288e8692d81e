#pragma once

#include "search/index/index_query.h"
#include "search/scan/tree_history.h"

namespace vfarch::search {

/// Whether find_candidates() can stand in for the whole tree, would be faster, and gives about one batch at most.
bool candidates_suffice(const read::Reader& reader, const SearchScope& scope, const SearchOptions& options,
                        std::span<const PlannedSegment> segments, const IndexAnswer& answer);

/// The part of the tree with the files that, by the index, may hold a literal, and those that are compressed or may be
/// decoded. It may have some others too. `segments` are all of the generation's.
TreeHistory find_candidates(const read::Reader& reader, std::span<const PlannedSegment> segments,
                            const IndexAnswer& answer, unsigned threads);

}  // namespace vfarch::search
