#include "grammar/stop_rule.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

namespace vfarch::grammar {
namespace {

/// The bits that storing a rule costs beyond the width of one codeword. Its smaller child takes a little under that
/// width; its larger child, stored as a difference, and the bit that says which is on the left take a few more.
constexpr double kRuleExtraBits = 3;

/// The boundary index and the page checksums, for each codeword.
constexpr double kCodewordExtraBits = 0.2;

/// Keeps the rules that `keep` picks, whose children it must pick too, and spells the others out in the sequence.
template <class Keep>
void keep_rules(Grammar& grammar, const Keep& keep) {
  std::vector<Symbol> renamed(grammar.symbol_count(), kNoSymbol);
  std::iota(renamed.begin(), renamed.begin() + grammar.leaf_count, 0);
  Grammar kept{.leaf_count = grammar.leaf_count};
  for (Symbol symbol = grammar.leaf_count; symbol < grammar.symbol_count(); ++symbol) {
    if (!keep(symbol)) continue;
    renamed[symbol] = kept.symbol_count();
    kept.rules.push_back({renamed[grammar.rule(symbol).left], renamed[grammar.rule(symbol).right]});
  }
  std::vector<Symbol> pending;
  kept.sequence.reserve(grammar.sequence.size() * 5 / 4);
  for (Symbol symbol : grammar.sequence) {
    for (;; pending.pop_back()) {
      for (; renamed[symbol] == kNoSymbol; symbol = grammar.rule(symbol).left)
        pending.push_back(grammar.rule(symbol).right);
      kept.sequence.push_back(renamed[symbol]);
      if (pending.empty()) break;
      symbol = pending.back();
    }
  }
  grammar = std::move(kept);
}

}  // namespace

std::vector<std::uint32_t> occurrences(const Grammar& grammar) {
  std::vector<std::uint32_t> counts(grammar.symbol_count());
  for (const Symbol symbol : grammar.sequence) ++counts[symbol];
  for (Symbol symbol = grammar.symbol_count(); symbol-- > grammar.leaf_count;) {
    counts[grammar.rule(symbol).left] += counts[symbol];
    counts[grammar.rule(symbol).right] += counts[symbol];
  }
  return counts;
}

std::uint64_t apply_stop_rule(Grammar& grammar, unsigned max_width) {
  const std::vector<std::uint32_t> counts = occurrences(grammar);
  const std::span leaf_counts(counts.data(), grammar.leaf_count);
  const auto leaves =
      static_cast<std::size_t>(std::ranges::count_if(leaf_counts, [](auto count) { return count != 0; }));
  if (leaves > std::size_t{1} << max_width) return kDoesNotFit;
  const auto spelt_out = static_cast<double>(std::accumulate(leaf_counts.begin(), leaf_counts.end(), std::uint64_t{0}));

  // Rules are ordered by falling count. A child occurs at least as often as its rule and comes before it, so every
  // prefix of this order has all the children that it needs.
  std::vector<std::uint64_t> order;
  const auto place = [&](Symbol symbol) { return std::uint64_t{~counts[symbol]} << 32 | symbol; };
  for (Symbol symbol = grammar.leaf_count; symbol < grammar.symbol_count(); ++symbol) {
    if (counts[symbol] >= 2) order.push_back(place(symbol));
  }

  // Within one width every further rule gains, so only the points where the alphabet is full need a look.
  double best_bits = HUGE_VAL;
  std::uint64_t first_dropped = 0;
  double codewords = spelt_out;
  auto taken = order.begin();
  for (auto width = static_cast<unsigned>(std::bit_width(std::max<std::size_t>(leaves, 2) - 1)); width <= max_width;
       ++width) {
    const std::size_t rules = std::min(order.size(), (std::size_t{1} << width) - leaves);
    const auto end = order.begin() + static_cast<std::ptrdiff_t>(rules);
    std::nth_element(taken, end, order.end());
    for (; taken != end; ++taken) codewords -= counts[static_cast<Symbol>(*taken)];
    const double bits =
        codewords * (width + kCodewordExtraBits) + static_cast<double>(rules) * (width + kRuleExtraBits);
    if (bits < best_bits) {
      best_bits = bits;
      first_dropped = end == order.end() ? UINT64_MAX : *end;
    }
  }
  if (first_dropped != UINT64_MAX || order.size() != grammar.rules.size()) {
    keep_rules(grammar, [&](Symbol symbol) { return counts[symbol] >= 2 && place(symbol) < first_dropped; });
  }
  const std::uint64_t import_bits =
      leaves * (1 + std::bit_width(grammar.leaf_count / std::max<std::size_t>(leaves, 1)));
  return static_cast<std::uint64_t>(best_bits) + import_bits;
}

format::SegmentGrammar to_segment(const Grammar& grammar) {
  const std::vector<std::uint32_t> counts = occurrences(grammar);

  // The rules that wait for each symbol, as linked lists of (rule number, side).
  std::vector<std::uint32_t> first_waiting(grammar.symbol_count(), kNoSymbol);
  std::vector<std::uint32_t> next_waiting(2 * grammar.rules.size());
  for (auto rule = static_cast<std::uint32_t>(grammar.rules.size()); rule-- > 0;) {
    if (counts[grammar.leaf_count + rule] == 0) continue;
    const auto [left, right] = grammar.rules[rule];
    next_waiting[2 * rule] = std::exchange(first_waiting[left], 2 * rule);
    if (right != left) next_waiting[2 * rule + 1] = std::exchange(first_waiting[right], 2 * rule + 1);
  }

  format::SegmentGrammar segment;
  std::vector<Symbol> number(grammar.symbol_count(), kNoSymbol);
  for (Symbol leaf = 0; leaf < grammar.leaf_count; ++leaf) {
    if (counts[leaf] == 0) continue;
    number[leaf] = static_cast<Symbol>(segment.imports.size());
    segment.imports.push_back(leaf);
  }
  // A rule gets its number when the turn of its larger child comes, which sorts the rules by that child.
  std::vector<Symbol> numbered = segment.imports;
  for (Symbol turn = 0; turn < numbered.size(); ++turn) {
    for (std::uint32_t link = first_waiting[numbered[turn]]; link != kNoSymbol; link = next_waiting[link]) {
      const Symbol left = number[grammar.rules[link / 2].left];
      const Symbol right = number[grammar.rules[link / 2].right];
      if (std::max(left, right) != turn) continue;
      number[grammar.leaf_count + link / 2] = static_cast<Symbol>(numbered.size());
      numbered.push_back(grammar.leaf_count + link / 2);
      segment.rules.push_back(format::rule_pair(left, right));
    }
  }
  segment.codewords.resize(grammar.sequence.size());
  std::ranges::transform(grammar.sequence, segment.codewords.begin(),
                         [&](Symbol symbol) { return static_cast<format::LocalSymbol>(number[symbol]); });
  return segment;
}

}  // namespace vfarch::grammar
