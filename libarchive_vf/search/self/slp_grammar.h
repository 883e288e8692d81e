#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "grammar/grammar.h"
#include "search/self/shard_text.h"

namespace vfarch::search {

/// A shard's text as a straight-line program (SLP): rules over the 256 bytes, and the sequence of symbols whose phrases
/// spell the text. No two symbols have the same phrase.
struct SlpGrammar {
  /// Two more values of 16 bits stand for the separator and for the start of the text.
  static constexpr std::size_t kMaxSymbols = 65534;
  static constexpr std::uint32_t kMaxPhrase = 255;

  /// In `sequence`.
  static constexpr std::uint16_t kSeparator = UINT16_MAX;

  grammar::Grammar rules;  ///< Its own sequence is empty.
  std::vector<std::uint16_t> sequence;
};

/// Finds a grammar with a short sequence, because the size of a shard follows that length. `advance` is told of each
/// part of the text that has been parsed, from any of the threads. The result does not depend on their number.
SlpGrammar find_slp_grammar(const ShardText& text, unsigned threads, const std::function<void(std::size_t)>& advance);

}  // namespace vfarch::search
