#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// A set of phrases as a double-array trie. All nodes lie in one array, and a node's child for a byte is at the node's
/// *base* plus that byte, so following an edge needs no search. Immutable.
class PhraseTrie {
 public:
  using Node = std::uint32_t;
  static constexpr Node kRoot = 0;
  static constexpr Symbol kNoPhrase = (1U << 23) - 1;

  /// Phrase i is symbol i. There is at least one, and none is empty. Of two equal phrases, the first counts.
  explicit PhraseTrie(std::span<const std::string_view> phrases);

  /// Parses `text` by always taking the longest phrase that the rest starts with, and appends the symbols. Every single
  /// byte must be a phrase. The text is cut into pieces that are parsed in turns, so that their cache misses overlap,
  /// and no phrase crosses the end of a piece. Pieces have `piece_size` bytes, or for 0 are as large as possible.
  void parse_greedily(std::string_view text, std::vector<Symbol>& out, std::size_t piece_size = 0) const;

  /// The node that `byte` leads to, or kRoot if there is none.
  Node child(Node node, std::uint8_t byte) const {
    const Node next = cells_[node].base + byte;
    return next & (0 - static_cast<Node>(cells_[next].label() == byte));
  }

  Symbol phrase_at(Node node) const { return cells_[node].phrase(); }
  std::size_t cell_count() const { return cells_.size(); }

  struct Edge {
    Node parent;
    Node child;
    std::uint8_t byte;
  };

  /// All edges, those nearer the root first.
  std::vector<Edge> edges() const;

 private:
  /// A cell's *label* is the byte that leads to it. No two nodes have the same base, so a cell with the expected label
  /// is the wanted child, and cells need not store their parent.
  struct Cell {
    std::uint32_t base = 0;
    std::uint32_t phrase_and_label = UINT32_MAX;

    std::uint32_t label() const { return phrase_and_label & 0x1ff; }
    Symbol phrase() const { return phrase_and_label >> 9; }
  };

  class Builder;
  struct Lane;

  void advance_together(std::span<Lane> lanes) const;
  void finish(Lane& lane) const;

  std::vector<Cell> cells_;
};

}  // namespace vfarch::grammar
