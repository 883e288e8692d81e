#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "search/self/coverage.h"

namespace vfarch::packing {

/// Divides the contents in `names` into spans, and returns those that are not a single one. New spans are shorter than
/// `shard_size`. What is indexed already stays in use wherever it can: `earlier` is the cuts of the manifest before,
/// and `indexed` the spans that its shards hold, sorted.
std::vector<format::CutContent> cut_contents(search::ContentReader& contents, const search::ContentNames& names,
                                             std::span<const format::CutContent> earlier,
                                             std::span<const format::Span> indexed, std::uint32_t shard_size);

}  // namespace vfarch::packing
