#pragma once

#include <functional>
#include <string_view>

#include "grammar/phrase_book.h"

namespace vfarch::grammar {

/// Adds rules to a grammar that has none, at most `max_rules`.
using RuleFinder = std::function<void(Grammar& grammar, LeafLengths leaf_lengths, std::size_t max_rules)>;

struct BlockedSettings {
  unsigned width = 15;             ///< Segments are cut where their alphabet fills this many bits.
  std::uint32_t segment_size = 0;  ///< If set, they are cut every so many bytes instead.
  std::uint32_t alignment = 1;     ///< Cuts fall on multiples of this power of two, which is at most half of 2^width.
  double step = 2;                 ///< See RoundLimits.
  std::uint32_t min_count = 2;     ///< See RoundLimits.
  unsigned reparses = 0;           ///< How many times a segment is parsed again: see reparse.h.
  RuleFinder find_rules;           ///< If set, it finds the rules in place of replace_pairs().
  /// If there are any, sweeps with these thresholds stand in for the rounds.
  std::span<const std::uint32_t> sweeps;
};

/// Takes the grammar of the next `length` bytes. Its leaves are the book's phrases.
using SegmentSink = std::function<void(const Grammar& grammar, std::size_t length)>;

/// Blocked Re-Pair-VF (Sekine, Sasakawa, Yoshida and Kida): parses `text` by the shared dictionary, cuts it into
/// segments, and gives each the local rules that make it smallest.
void build_blocked(std::string_view text, const PhraseBook& book, const BlockedSettings& settings,
                   const SegmentSink& sink);

}  // namespace vfarch::grammar
