#include "grammar/compact/cut_rewards.h"

#include <algorithm>

#include "grammar/compact/prices.h"

namespace vfarch::grammar {
namespace {

/// A copy that reaches further into a symbol beside it makes that symbol cheaper. Between two copies the cut can often
/// move at no cost.
constexpr Price kBesideSymbol = 3 * kBit;
constexpr Price kBesideCopy = kBit;
constexpr Price kMaxReward = 7 * kBit;

}  // namespace

std::vector<std::uint8_t> reward_cuts(std::string_view text, const Parse& parse) {
  const auto& [tokens, starts] = parse;
  std::vector<std::uint8_t> rewards(text.size() + 1);
  const auto reward = [&rewards](std::uint32_t offset, bool is_beside_symbol) {
    rewards[offset] = static_cast<std::uint8_t>(
        std::min(kMaxReward, rewards[offset] + (is_beside_symbol ? kBesideSymbol : kBesideCopy)));
  };
  for (std::uint32_t i = 0, anchor = 0; i < tokens.size(); anchor = tokens[i].next_anchor(i, anchor), ++i) {
    if (!tokens[i].is_copy()) continue;
    const std::uint32_t distance = starts[i] - starts[tokens[i].source(i, anchor)];
    const bool follows_symbol = !tokens[i - 1].is_copy();
    const bool precedes_symbol = i + 1 < tokens.size() && !tokens[i + 1].is_copy();
    std::uint32_t begin = starts[i];
    std::uint32_t end = starts[i + 1];
    while (follows_symbol && begin > std::max(starts[i - 1], distance) && text[begin - 1] == text[begin - 1 - distance])
      --begin;
    while (precedes_symbol && end < starts[i + 2] && text[end] == text[end - distance]) ++end;
    reward(begin - distance, follows_symbol);
    reward(end - distance, precedes_symbol);
  }
  return rewards;
}

}  // namespace vfarch::grammar
