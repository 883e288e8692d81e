#pragma once

#include <cstdint>
#include <vector>

#include "format/segment/copy_boxes.h"

namespace vfarch::grammar {

/// The parser loads bytes this far past the end of its text.
inline constexpr std::size_t kParseSlack = 32;

/// One phrase of a parse: a symbol, or a copy of earlier tokens. It becomes one codeword.
struct Token {
  std::uint32_t value = 0;  ///< The symbol, or the copy's gap.
  std::uint16_t count = 0;  ///< The tokens that it copies; 0 for a symbol.
  format::CopyKind kind = format::CopyKind::back;

  bool is_copy() const { return count != 0; }
};

/// A text as tokens.
struct Parse {
  std::vector<Token> tokens;          ///< A copy's source lies wholly before it.
  std::vector<std::uint32_t> starts;  ///< Rising from 0: the offset of each token's phrase, and last the text's length.
};

/// How hard a parse tries.
struct ParseEffort {
  bool wide_search = false;   ///< Keeps more sources of copies for each hash, and under more hashes.
  unsigned near_sources = 2;  ///< How many of the last few tokens it tries as sources.
  unsigned ends = 1;          ///< How many of the longest copies of each source it tries.
  int patience = 0;           ///< How far a place may lag behind a later one and still be tried, as a Price.
  int credit = 0;             ///< What a byte of lead counts for in that, in sixteenths of a byte's mean price.
  unsigned max_depth = 16;    ///< Of copies of copies. Deeper ones make short reads slower.
};

}  // namespace vfarch::grammar
