#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "search/self/coverage.h"

namespace vfarch::packing {

/// A shard that the archive has.
struct OldShard {
  format::ShardEntry entry;
  std::vector<format::Span> spans;  ///< Sorted. One may come several times.
};

struct NewShard {
  std::int64_t weight = 0;
  std::vector<format::Span> spans;
};

struct ShardChanges {
  std::vector<format::ShardEntry> kept;  ///< With their new weights.
  std::vector<NewShard> added;
};

/// Chooses shards whose weights add up to `wanted` for every span, with little to build. `old` is in the order of the
/// archive. New shards hold their spans in the order of `place`, and at most `shard_size` bytes unless one span is
/// longer.
ShardChanges plan_shard_changes(const search::SpanWeights& wanted, std::vector<OldShard> old, std::uint32_t shard_size,
                                const std::function<std::uint64_t(const format::Span&)>& place);

}  // namespace vfarch::packing
