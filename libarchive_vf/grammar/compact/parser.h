#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "grammar/compact/alphabet.h"
#include "grammar/compact/parse.h"
#include "grammar/compact/prices.h"

namespace vfarch::grammar {

/// How hard one parse tries.
struct ParseEffort {
  bool wide_search = false;   ///< Keeps more sources of copies for each hash, and under more hashes.
  unsigned symbols = 3;       ///< How many of the longest symbols that fit at a place it tries.
  unsigned near_sources = 2;  ///< How many of the last few tokens it tries as sources.
  unsigned ends = 1;          ///< How many of the longest copies of each source it tries.
  Price patience = 0;         ///< How far a place may lag behind a later one and still be tried.
  int credit = 0;             ///< What a byte of lead counts for in that, in sixteenths of a byte's mean price.
  unsigned max_depth = 16;    ///< Of copies of copies. Deeper ones make short reads slower.
};

/// What an earlier parse of the same text, or a guess, tells the next.
struct Hindsight {
  std::uint32_t token_count = 0;
  CopyTally copies;
  /// Empty, or for each offset and for the text's end what it is worth that a token ends there: see reward_cuts().
  std::vector<std::uint8_t> rewards;
};

/// A cheap parse of `text` into the symbols of `alphabet` and copies. kParseSlack bytes must follow the text.
Parse parse_with_copies(std::string_view text, const Alphabet& alphabet, Prices& prices, const Hindsight& earlier,
                        const ParseEffort& effort);

}  // namespace vfarch::grammar
