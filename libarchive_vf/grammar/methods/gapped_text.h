#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// A sequence in which two neighbours merge in constant time while all others keep their positions. The cell that a
/// merge frees joins a gap, and the first and last cell of each gap hold its length, as in Larsson and Moffat's array.
class GappedText {
 public:
  using Position = std::uint32_t;

  /// Stands before the first symbol and after the last. Symbols, and the length of the text, must be smaller.
  static constexpr Symbol kEdge = (Symbol{1} << 31) - 1;
  static constexpr Position kFirst = 1;

  explicit GappedText(std::span<const Symbol> symbols) {
    cells_.reserve(symbols.size() + 2);
    cells_.push_back(kEdge);
    cells_.insert(cells_.end(), symbols.begin(), symbols.end());
    cells_.push_back(kEdge);
  }

  Symbol operator[](Position at) const { return cells_[at]; }
  Position next(Position at) const { return at + 1 + gap_length(at + 1); }
  Position previous(Position at) const { return at - 1 - gap_length(at - 1); }

  /// Whether `pair` still starts at a position, which may have fallen into a gap.
  bool holds(Position at, Rule pair) const { return cells_[at] == pair.left && cells_[next(at)] == pair.right; }

  void prefetch(Position at) const { __builtin_prefetch(&cells_[at]); }

  /// Puts `symbol` in place of the pair that starts at a position.
  void merge(Position at, Symbol symbol) {
    const Position second = next(at);
    const Position after = next(second);
    cells_[at] = symbol;
    cells_[at + 1] = cells_[second] = cells_[after - 1] = kGap | (after - at - 1);
  }

  std::vector<Symbol> symbols() const {
    std::vector<Symbol> symbols;
    for (Position at = kFirst; cells_[at] != kEdge; at = next(at)) symbols.push_back(cells_[at]);
    return symbols;
  }

 private:
  static constexpr std::uint32_t kGap = kEdge + 1;

  Position gap_length(Position at) const { return cells_[at] >= kGap ? cells_[at] - kGap : 0; }

  std::vector<std::uint32_t> cells_;
};

}  // namespace vfarch::grammar
