#pragma once

#include <algorithm>
#include <cstdint>

#include "io/remote_module.h"

namespace vfarch::remote {

using io::kBlockSize;
using io::Range;

/// The most that one request asks for. Larger ones would keep a reader waiting for bytes that it does not need yet.
inline constexpr std::uint64_t kMaxRequestSize = 4U << 20;

constexpr std::uint64_t round_down(std::uint64_t value, std::uint64_t unit) { return value - value % unit; }
constexpr std::uint64_t round_up(std::uint64_t value, std::uint64_t unit) { return round_down(value + unit - 1, unit); }

/// Empty if `end` is not after `begin`.
constexpr Range between(std::uint64_t begin, std::uint64_t end) { return {begin, end - std::min(begin, end)}; }

inline Range overlap(Range a, Range b) { return between(std::max(a.offset, b.offset), std::min(a.end(), b.end())); }

/// The blocks that `range` touches in an archive of `size` bytes.
inline Range whole_blocks(Range range, std::uint64_t size) {
  if (range.offset >= size || range.size == 0) return {};
  const std::uint64_t end = range.offset + std::min(range.size, size - range.offset);
  return between(round_down(range.offset, kBlockSize), std::min(size, round_up(end, kBlockSize)));
}

}  // namespace vfarch::remote
