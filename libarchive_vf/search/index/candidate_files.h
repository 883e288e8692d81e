#pragma once

#include "search/index/index_query.h"

namespace vfarch::search {

/// Whether list_candidates() can stand in for a FileLister, would be faster, and gives about one batch at most.
bool candidates_suffice(const read::Reader& reader, const SearchScope& scope, const SearchOptions& options,
                        std::span<const PlannedSegment> segments, const IndexAnswer& answer);

/// The files of a FileLister that, by the index, may hold a literal, and those that are compressed or may be decoded.
/// It may give some others too. `segments` are all of the generation's.
FileList list_candidates(const read::Reader& reader, const SearchScope& scope, const SearchOptions& options,
                         std::span<const PlannedSegment> segments, const IndexAnswer& answer);

}  // namespace vfarch::search
