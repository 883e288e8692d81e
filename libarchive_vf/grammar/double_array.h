#pragma once

// What the builders of the two tries share. In a double array all nodes lie in one array, and a node's child for a
// byte, its *label*, is at the node's *base* plus that byte. No two nodes have the same base, so a cell with the
// expected label is the wanted child, and cells need not store their parent.

#include <array>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// Lays a set of phrases out, a node at a time. Cell 0 is the root's, and base 0 is that of every leaf.
class DoubleArrayLayout {
 public:
  static constexpr std::size_t kFan = 256;

  /// A node, seen from the phrases that pass through it.
  struct Branching {
    static constexpr Symbol kNone = UINT32_MAX;

    Symbol ending = kNone;  ///< The first of those that end there.
    std::uint32_t base = 0;
    std::size_t count = 0;  ///< Of children. Each has a label, and the phrases from its start to the next one's.
    std::array<std::uint8_t, kFan> labels;
    std::array<std::uint32_t, kFan + 1> starts;
  };

  explicit DoubleArrayLayout(std::span<const std::string_view> phrases);

  /// The phrases that pass through the root.
  std::span<Symbol> all() { return order_; }

  /// Sorts the phrases of a node `depth` bytes down by their next byte, and finds cells for its children.
  Branching branch(std::span<Symbol> group, std::size_t depth);

  /// How many cells there must be so far, so that any byte can be tried at any base.
  std::size_t size() const { return end_ + kFan; }

 private:
  /// 0 for a phrase that ends at `depth`, else one more than its byte there.
  unsigned key(Symbol phrase, std::size_t depth) const {
    return depth < phrases_[phrase].size() ? 1 + static_cast<std::uint8_t>(phrases_[phrase][depth]) : 0;
  }

  void sort_by_key(std::span<Symbol> group, std::size_t depth);
  std::uint32_t place(std::span<const std::uint8_t> labels);

  std::span<const std::string_view> phrases_;
  std::vector<Symbol> order_;
  std::vector<Symbol> spare_;
  std::vector<std::uint64_t> cell_is_taken_{1};
  std::vector<std::uint64_t> base_is_taken_{1};
  std::size_t end_ = 1;
};

}  // namespace vfarch::grammar
