#pragma once

#include <cstdint>
#include <span>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// The grammar of the ESP tree: a block AB is one rule, and a block ABC is the 2-2-tree A(BC). Of the rules that occur
/// twice and are at most `phrase_length` bytes long, the `max_rules` most frequent stay.
Grammar esp_grammar(std::span<const Symbol> leaves, LeafLengths leaf_lengths, std::uint32_t phrase_length,
                    std::size_t max_rules);

}  // namespace vfarch::grammar
