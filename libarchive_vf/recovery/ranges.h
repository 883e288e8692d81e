#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "vfarch/tooling/check.h"

namespace vfarch::recovery {

/// Ranges that rise, and neither overlap nor touch.
using Ranges = std::vector<ByteRange>;

/// `range` starts no earlier than the last.
inline void extend(Ranges& ranges, ByteRange range) {
  if (range.length == 0) return;
  if (ranges.empty() || ranges.back().end() < range.offset) return ranges.push_back(range);
  ranges.back().length = std::max(ranges.back().end(), range.end()) - ranges.back().offset;
}

inline Ranges merged(std::vector<ByteRange> any) {
  std::ranges::sort(any);
  Ranges ranges;
  for (const ByteRange& range : any) extend(ranges, range);
  return ranges;
}

inline std::span<const ByteRange> overlapping(const Ranges& ranges, ByteRange range) {
  return {std::ranges::partition_point(ranges, [&](const ByteRange& one) { return one.end() <= range.offset; }),
          std::ranges::partition_point(ranges, [&](const ByteRange& one) { return one.offset < range.end(); })};
}

}  // namespace vfarch::recovery
