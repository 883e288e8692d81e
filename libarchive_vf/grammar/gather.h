#pragma once

#include <cstdint>

#include "format/base/kernel.h"
#include "grammar/grammar.h"

namespace vfarch::grammar {

// The pass with which each of Re-Pair's rounds starts (see rounds.cpp). It is the only one over all items, and so takes
// the most time.

/// The symbol of an item that has become the right half of a rule. Such an item follows that rule, and starts no pair.
inline constexpr Symbol kTaken = UINT32_MAX;

/// The list of contenders needs room for this many more than there are items.
inline constexpr std::size_t kGatherSlack = 8;

/// For each item: its symbol, the number of the pair that it starts or 0, and its place in the grammar's sequence.
struct Items {
  Symbol* symbols = nullptr;
  std::uint32_t* pairs = nullptr;
  std::uint32_t* places = nullptr;
  std::uint32_t size = 0;
};

/// A pair is open if its rank is at least `open`, and contends if that is at least `contending`, which is no less.
struct RankLimits {
  std::uint32_t open = 0;
  std::uint32_t contending = 0;
};

/// Drops the items that are taken or are in no open pair, and turns the other pairs' numbers to 0. Lists the items
/// whose pairs contend, and returns their number. `ranks` has one for each pair, and 0 for number 0.
std::size_t gather_items(format::Kernel kernel, Items& items, const std::uint32_t* ranks, RankLimits limits,
                         std::uint32_t* contenders);

}  // namespace vfarch::grammar
