#pragma once

// Re-Pair in rounds: the default way to find a grammar's rules.
//
// Re-Pair replaces the most frequent pair of neighbouring symbols with a new symbol, a *rule*, and starts again. Taking
// one pair at a time means jumping about in memory. Here a *round* takes every pair whose count reaches a *threshold*,
// in a few passes over the sequence from left to right. The threshold starts near the highest count and falls from
// round to round, so frequent pairs still go first. Where two occurrences overlap, as "ab" and "bc" do in "abc", the
// one with the higher *rank*, which is mainly its count, wins. The work ends when no pair is frequent enough, or there
// is no room for more rules.

#include <cstdint>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// Stands between texts that share one sequence. It never becomes part of a rule, so no rule spans two texts.
inline constexpr Symbol kSeparator = UINT32_MAX - 1;

struct RoundLimits {
  std::uint32_t max_phrase = 0;  ///< The most bytes that a rule may expand to.
  std::size_t max_rules = 0;     ///< The most rules to add.
  std::uint32_t min_count = 2;   ///< A rule replaces at least this many pairs.
  /// The threshold falls by this factor in each round. Nearer 1 is slower, and closer to exact Re-Pair.
  double step = 2;
  /// The first round takes all very frequent pairs at once, which saves passes. Their order hardly matters in a
  /// segment, but it does in a dictionary for a small alphabet, such as that of proteins.
  bool starts_low = true;
};

/// Adds rules after those that `grammar` has, and rewrites its sequence with them. The sequence must be shorter than
/// 2^25.
void replace_pairs(Grammar& grammar, LeafLengths leaf_lengths, const RoundLimits& limits);

/// The length of each symbol's phrase.
std::vector<std::uint8_t> phrase_lengths(const Grammar& grammar, LeafLengths leaf_lengths);

}  // namespace vfarch::grammar
