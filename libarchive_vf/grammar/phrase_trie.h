#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "grammar/grammar.h"

namespace vfarch::grammar {

class DoubleArrayLayout;

/// A set of phrases as a double-array trie (see double_array.h), in which following an edge needs no search. Immutable.
class PhraseTrie {
 public:
  using Node = std::uint32_t;
  static constexpr Node kRoot = 0;
  static constexpr Symbol kNoPhrase = (1U << 23) - 1;

  /// Phrase i is symbol i. There is at least one, and none is empty. Of two equal phrases, the first counts.
  explicit PhraseTrie(std::span<const std::string_view> phrases);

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
  struct Cell {
    std::uint32_t base = 0;
    std::uint32_t phrase_and_label = UINT32_MAX;

    std::uint32_t label() const { return phrase_and_label & 0x1ff; }
    Symbol phrase() const { return phrase_and_label >> 9; }
  };

  void add_children(DoubleArrayLayout& layout, Node node, std::span<Symbol> group, std::size_t depth);

  std::vector<Cell> cells_;
};

}  // namespace vfarch::grammar
