#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "format/base/bytes.h"
#include "grammar/grammar.h"

namespace vfarch::grammar {

class DoubleArrayLayout;

/// Parses text by always taking the longest phrase that the rest starts with. It is a double-array trie whose edges
/// hold up to seven bytes, so that a walk takes a step only where phrases part or end. Immutable.
class GreedyParser {
 public:
  /// Phrase i is symbol i, and has 1 to 255 bytes. Every single byte is one. Of two equal phrases, the first counts.
  explicit GreedyParser(std::span<const std::string_view> phrases);

  /// Appends the symbols. The text is cut into pieces that are parsed in turns, so that their cache misses overlap, and
  /// no phrase crosses the end of a piece. Pieces have `piece_size` bytes, or for 0 so many that this hardly shows.
  void parse(std::string_view text, std::vector<Symbol>& out, std::size_t piece_size = 0) const;

  /// longest() loads this many bytes past its text.
  static constexpr std::size_t kSlack = 8;

  /// The longest phrase that `text`, which is not empty, starts with.
  Symbol longest(std::string_view text) const {
    std::uint32_t fallback = 0;
    for (std::size_t at = 0, link = root_link_;;) {
      const Cell& cell = cells_[link / 16 + static_cast<std::uint8_t>(*(text.data() + at))];
      if (!cell.fits(format::load<std::uint64_t>(text.data() + at))) break;
      link = cell.link;
      at += link % 16;
      if (at > text.size()) break;
      fallback = cell.fallback;
    }
    return fallback / 256;
  }

 private:
  /// A node, and the edge that leads to it, packed so that a step takes few instructions.
  struct alignas(16) Cell {
    /// The edge's bytes, shifted to the top, and that shift in the lowest byte. No text fits those of an unused cell.
    std::uint64_t edge = 0x110;
    /// 16 times the node's base, plus the edge's length.
    std::uint32_t link = 0;
    /// 256 times the longest phrase on the way to the node, plus how many bytes the node lies past its end.
    std::uint32_t fallback = 0;

    bool fits(std::uint64_t text) const { return ((text << edge % 64) ^ edge) < 256; }
  };

  struct Lane;

  void add_children(std::span<const std::string_view> phrases, DoubleArrayLayout& layout, std::uint32_t node,
                    std::span<Symbol> group, std::size_t depth);
  Lane& advance_together(std::span<Lane> lanes) const;
  void finish(Lane& lane, const char* end) const;

  std::vector<Cell> cells_;
  std::uint32_t root_link_ = 0;
};

}  // namespace vfarch::grammar
