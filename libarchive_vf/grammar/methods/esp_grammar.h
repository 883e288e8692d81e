#pragma once

#include <cstdint>
#include <span>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// The grammar of the ESP tree: a block AB is one rule, and a block ABC is the 2-2-tree A(BC). Only the rules that
/// occur twice and are at most `phrase_length` bytes long stay. The most frequent come first, as they do in Re-Pair, so
/// that the VF stop rule can cut the list anywhere.
Grammar esp_grammar(std::span<const Symbol> leaves, LeafLengths leaf_lengths, std::uint32_t phrase_length);

}  // namespace vfarch::grammar
