#pragma once

#include <cstdint>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// Stands between texts in one sequence. No rule takes it in.
inline constexpr Symbol kSeparator = UINT32_MAX - 1;

struct RoundLimits {
  std::uint32_t max_phrase = 0;  ///< In bytes.
  std::size_t max_rules = 0;     ///< New ones.
  std::uint32_t min_count = 2;   ///< A rule replaces at least this many pairs.
  double step = 2;  ///< The threshold falls by this factor in each round: the nearer 1, the nearer Re-Pair.
};

/// Re-Pair in rounds. Each round takes all pairs whose count reaches a threshold, and replaces each occurrence that
/// outranks those overlapping it. New rules are added after those that `grammar` has. The sequence must be shorter
/// than 2^25.
void replace_pairs(Grammar& grammar, LeafLengths leaf_lengths, const RoundLimits& limits);

/// The length of each symbol's phrase.
std::vector<std::uint8_t> phrase_lengths(const Grammar& grammar, LeafLengths leaf_lengths);

}  // namespace vfarch::grammar
