#pragma once

#include <cstdint>
#include <functional>
#include <span>

namespace vfarch::grammar {

/// Fills the buffer with a text's next bytes, and returns their number, which is short only at the end.
using TextReader = std::function<std::size_t(std::span<char> buffer)>;

struct EspDistance {
  std::uint64_t differing = 0;  ///< Nodes of either tree that have no equal left for them in the other.
  std::uint64_t nodes = 0;      ///< Of both trees, leaves included.
  bool sampled = false;         ///< Whether some level's share of `differing` is scaled up from a sample.
};

/// The L1 distance between the counts of the subtrees in two texts' ESP trees. It is at least half of their edit
/// distance with moves, and Cormode and Muthukrishnan bound it by O(log n log* n) times that distance.
/// Memory is bounded: a level with more than `names_per_level` unmatched names goes on with a sample of them.
EspDistance esp_distance(const TextReader& first, const TextReader& second, std::size_t names_per_level = 1U << 18);

}  // namespace vfarch::grammar
