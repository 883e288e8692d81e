#pragma once

#include <cstdint>
#include <vector>

#include "format/segment/compact_page.h"
#include "format/segment/copy_boxes.h"

namespace vfarch::grammar {

/// The parser loads bytes this far past the end of its text.
inline constexpr std::size_t kParseSlack = 32;

/// How hard the builder of a compact segment tries.
enum class CompactEffort {
  greedy,    ///< The longest phrases, and then the best copy at each place.
  quick,     ///< One search for the cheapest path.
  thorough,  ///< One that tries more sources, and follows paths that are further behind.
  utmost,    ///< Two, with better rules, deeper copies and longer strides, which make short reads slower.
};

/// One phrase of a parse: a symbol, or a copy of earlier tokens. It becomes one codeword.
struct Token {
  std::uint32_t value = 0;  ///< The symbol, or the copy's gap.
  std::uint16_t count = 0;  ///< The tokens that it copies; 0 for a symbol.
  format::CopyKind kind = format::CopyKind::back;

  bool is_copy() const { return count != 0; }

  /// The first token that a copy stands for, if it is token `number` and finds this anchor.
  std::uint32_t source(std::uint32_t number, std::uint32_t anchor) const {
    return kind == format::CopyKind::continuing ? anchor + value : number - value - count;
  }

  /// The anchor that the next token finds.
  std::uint32_t next_anchor(std::uint32_t number, std::uint32_t anchor) const {
    if ((number + 1) % format::kPageCodewords == 0) return 0;
    const bool moves = kind == format::CopyKind::continuing || (is_copy() && value >= format::kMinAnchorGap);
    return moves ? source(number, anchor) + count : anchor;
  }
};

/// A text as tokens.
struct Parse {
  std::vector<Token> tokens;  ///< A copy's source lies wholly before it.
  /// Rising from 0: the offset of each token's phrase, and last the text's length.
  std::vector<std::uint32_t> starts;
};

}  // namespace vfarch::grammar
