#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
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

/// The last content after `after` up to which seams are cheap to record. The next is a new version of a file with many
/// pieces, all of whose old seams would be recorded again. The index covered the stream up to `indexed` before.
std::uint64_t last_cheap_content(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                 std::uint64_t after, std::uint64_t indexed);

/// Some contents above a number, and the highest of all.
struct NewContents {
  std::vector<std::uint64_t> numbers;  ///< Rising.
  std::uint64_t last = 0;
};

/// Those above `after` that start with a range and have at least `least` bytes, but for any that a later one continues.
NewContents newest_versions(const read::Reader& reader, std::uint64_t after, std::uint64_t least);

/// The joins of these contents, sorted, and each once.
std::vector<format::JoinKey> joins_of(const read::Reader& reader, std::span<const std::uint64_t> contents);

/// Their bytes, end to end.
std::string bytes_of(const read::Reader& reader, std::span<const format::JoinKey> joins);

/// Throws a damaged Error if the generation's index is malformed, or could make a search miss something.
void verify_index(const read::Reader& reader, unsigned threads);

}  // namespace vfarch::search
