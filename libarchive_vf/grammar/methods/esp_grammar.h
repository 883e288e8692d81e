#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "grammar/methods/esp_parser.h"

namespace vfarch::grammar {

/// An ESP tree as a grammar whose sequence is the root alone. A block AB is one rule, and a block ABC is the 2-2-tree
/// A(BC).
struct EspTree {
  Grammar grammar;
  std::vector<std::uint32_t> lengths;  ///< By symbol.
  std::vector<std::uint32_t> counts;   ///< By symbol: its nodes in the tree.
};

/// `add_leaves` gives the parser the text.
EspTree esp_tree(LeafLengths leaf_lengths, const std::function<void(EspParser&)>& add_leaves);

/// The grammar of the ESP tree, cut down: of the rules that occur twice and are at most `phrase_length` bytes long, the
/// `max_rules` most frequent stay.
Grammar esp_grammar(std::span<const Symbol> leaves, LeafLengths leaf_lengths, std::uint32_t phrase_length,
                    std::size_t max_rules);

}  // namespace vfarch::grammar
