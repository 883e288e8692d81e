#pragma once

#include <cstdint>
#include <span>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// The quickest way to find rules, for a grammar that has none: one sweep for each of `thresholds`, which replaces
/// pairs that occur at least that often. It takes half the time of replace_pairs(), and makes segments a few percent
/// larger. Some rules are used only once, so the stop rule must follow.
void sweep_pairs(Grammar& grammar, LeafLengths leaf_lengths, std::span<const std::uint32_t> thresholds);

}  // namespace vfarch::grammar
