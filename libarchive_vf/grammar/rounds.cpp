// The idea is in rounds.h. Here an *item* is a symbol of the sequence that may still become part of a rule, and a *gap*
// lies between two neighbouring items. A gap is *open* if its pair is frequent enough to matter, and otherwise
// *closed*. A round has three steps: gather() lists the *contenders*, the items whose pair reaches the threshold;
// choose() settles their overlaps and makes rules; and replace() rewrites the items and counts the new pairs.

#include "grammar/rounds.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

#include "format/base/bytes.h"
#include "grammar/gather.h"

namespace vfarch::grammar {
namespace {

using PairId = std::uint32_t;

/// A pair that occurs only once can never become a rule, and nor can any pair made later across the same gap. So such a
/// gap is closed for good, and a symbol between two closed gaps stops being an item.
constexpr PairId kClosed = 0;

/// A pair's rank has its count in the high bits. The low bits are a hash of the pair, which breaks ties the same way
/// wherever two pairs meet. A pair that already has a rule outranks all that have none.
constexpr unsigned kTieBits = 6;
constexpr std::uint32_t kOnce = 1U << kTieBits;
constexpr std::uint32_t kHasRule = 1U << 31;

/// The threshold falls from no higher than one in this many items, or than the second for few items.
constexpr std::uint32_t kItemsPerFirstThreshold = 512;
constexpr std::uint32_t kLeastFirstThreshold = 100;

std::uint64_t hash_pair(Symbol left, Symbol right) { return (std::uint64_t{left} << 32 | right) * 0x9e3779b97f4a7c15; }

class Rounds {
 public:
  Rounds(Grammar& grammar, LeafLengths leaf_lengths, const RoundLimits& limits)
      : grammar_(grammar),
        limits_(limits),
        lengths_(phrase_lengths(grammar, leaf_lengths)),
        rule_limit_(grammar.rules.size() + limits.max_rules),
        size_(static_cast<std::uint32_t>(grammar.sequence.size())),
        symbol_(grammar.sequence),
        pair_(size_ + 1, kClosed),
        place_(size_),
        contenders_(format::make_array<std::uint32_t>(size_ + kGatherSlack)),
        gaps_(format::make_array<Gap>(size_)) {}

  void run() {
    std::size_t count = 0;
    for (std::uint32_t i = 0; i < size_; ++i) {
      place_[i] = i;
      if (i + 1 < size_ && symbol_[i] != kSeparator && symbol_[i + 1] != kSeparator) count += open_gap(count, i, i + 1);
    }
    count_pairs(count);
    const std::uint32_t highest =
        limits_.starts_low ? std::max(size_ / kItemsPerFirstThreshold, kLeastFirstThreshold) : UINT32_MAX;
    double threshold = std::min(*std::ranges::max_element(rank_) >> kTieBits, highest);
    while (size_ > 1 && grammar_.rules.size() < rule_limit_) {
      threshold = std::max<double>(threshold / limits_.step, limits_.min_count);
      const auto least = static_cast<std::uint32_t>(threshold);
      const std::size_t replaced = replace(choose(gather(least), least));
      if (least == limits_.min_count && replaced == 0) break;
      // After a round that replaced much, keep the threshold: the pairs that lost to their neighbours, and those just
      // made, should go before rarer ones.
      if (replaced > size_ / 16) threshold *= limits_.step;
    }
    std::size_t length = 0;
    for (const Symbol symbol : grammar_.sequence) {
      grammar_.sequence[length] = symbol;
      length += symbol != kTaken ? 1 : 0;
    }
    grammar_.sequence.resize(length);
  }

 private:
  struct Gap {
    Symbol left;
    Symbol right;
    std::uint32_t item;
  };

  struct Pair {
    Symbol rule = kNoSymbol;
    std::uint32_t wins = 0;
  };

  /// Lists the gap after item `left` as number `at` for counting, unless its pair is too long. Returns 1 or 0.
  std::size_t open_gap(std::size_t at, std::uint32_t left, std::uint32_t right) {
    gaps_[at] = {symbol_[left], symbol_[right], left};
    pair_[left] = kClosed;
    return std::uint32_t{lengths_[symbol_[left]]} + lengths_[symbol_[right]] <= limits_.max_phrase ? 1 : 0;
  }

  /// Numbers and counts the pairs of the listed gaps. Each holds a symbol that was just written, so it is counted apart
  /// from all earlier pairs, in a fresh table.
  void count_pairs(std::size_t count) {
    const auto bits = static_cast<unsigned>(std::bit_width(count + count / 2 + 1));
    const std::size_t mask = (std::size_t{1} << bits) - 1;
    // A slot holds one more than the number of the first gap with its pair.
    constexpr std::size_t kLookAhead = 12;
    slots_.assign(mask + 1, 0);
    tally_.assign(count, 0);
    std::uint32_t* const first_of = contenders_.get();
    for (std::uint32_t i = 0; i < count; ++i) {
      const Gap& later = gaps_[std::min(i + kLookAhead, count - 1)];
      __builtin_prefetch(&slots_[hash_pair(later.left, later.right) >> (64 - bits)]);
      const Gap& gap = gaps_[i];
      const std::uint64_t hash = hash_pair(gap.left, gap.right);
      std::uint32_t first = 0;
      std::size_t slot = hash >> (64 - bits);
      // Whether a pair is new cannot be predicted, so the only branch is for the rare slot that has another one.
      for (;; slot = (slot + 1) & mask) {
        const std::uint32_t held = slots_[slot];
        first = held - 1 + ((i + 1) & (0 - static_cast<std::uint32_t>(held == 0)));
        if (((gaps_[first].left ^ gap.left) | (gaps_[first].right ^ gap.right)) == 0) break;
      }
      slots_[slot] = first + 1;
      first_of[i] = first;
      ++tally_[first];
    }
    // Only pairs that repeat get a number, which replaces the tally of their first gap.
    auto next = static_cast<PairId>(rank_.size());
    rank_.resize(next + count / 2 + 1);
    for (std::uint32_t i = 0; i < count; ++i) {
      const bool repeats = tally_[i] >= limits_.min_count;
      const auto tie = static_cast<std::uint32_t>(hash_pair(gaps_[i].left, gaps_[i].right) >> (64 - kTieBits));
      rank_[next] = tally_[i] << kTieBits | tie;
      tally_[i] = repeats ? next : kClosed;
      next += repeats ? 1 : 0;
      pair_[gaps_[i].item] = tally_[first_of[i]];
    }
    rank_.resize(next);
    pairs_.resize(next);
  }

  /// Drops the items that are finished, and lists those whose pair reaches the threshold. Returns their number.
  std::size_t gather(std::uint32_t threshold) {
    Items items{symbol_.data(), pair_.data(), place_.data(), size_};
    rank_[kClosed] = 0;
    const std::size_t count = gather_items(kernel_, items, rank_.data(),
                                           {limits_.min_count << kTieBits, threshold << kTieBits}, contenders_.get());
    size_ = items.size;
    pair_[size_] = kClosed;
    return count;
  }

  /// Keeps the contenders that are to be replaced, and makes their rules. Returns their number.
  std::size_t choose(std::size_t count, std::uint32_t threshold) {
    std::uint32_t* const list = contenders_.get();
    std::size_t winners = 0;
    candidates_.resize(count + 1);
    std::size_t candidate_count = 0;
    for (std::uint32_t i = 0, blocked = kNoSymbol; i < count; ++i) {
      const std::uint32_t item = list[i];
      const PairId pair = pair_[item];
      const std::uint32_t wins =
          static_cast<unsigned>(item != blocked) & static_cast<unsigned>(rank_[pair] >= rank_[pair_[item + 1]]);
      blocked = wins != 0 ? item + 1 : blocked;
      list[winners] = item;
      winners += wins;
      candidates_[candidate_count] = item;
      candidate_count += wins & static_cast<unsigned>(pairs_[pair].wins == 0);
      pairs_[pair].wins += wins;
    }
    candidates_.resize(candidate_count);

    // A pair that lost too many of its occurrences to neighbours gets no rule in this round: its count is about to
    // fall.
    const std::uint32_t needed = std::max(limits_.min_count, threshold - threshold / 4);
    std::erase_if(candidates_, [&](std::uint32_t item) {
      Pair& pair = pairs_[pair_[item]];
      if (pair.rule == kNoSymbol && pair.wins >= needed) return false;
      pair.wins = 0;
      return true;
    });
    const std::size_t room = rule_limit_ - grammar_.rules.size();
    if (candidates_.size() > room) {
      std::ranges::stable_sort(candidates_, std::greater{},
                               [&](std::uint32_t item) { return pairs_[pair_[item]].wins; });
      candidates_.resize(room);
    }
    for (const std::uint32_t item : candidates_) {
      pairs_[pair_[item]] = {.rule = grammar_.symbol_count()};
      rank_[pair_[item]] |= kHasRule;
      grammar_.rules.push_back({symbol_[item], symbol_[item + 1]});
      lengths_.push_back(static_cast<std::uint8_t>(lengths_[symbol_[item]] + lengths_[symbol_[item + 1]]));
    }
    std::size_t chosen = 0;
    for (std::size_t i = 0; i < winners; ++i) {
      list[chosen] = list[i];
      chosen += rank_[pair_[list[i]]] >> 31;
    }
    return chosen;
  }

  std::size_t replace(std::size_t count) {
    const std::span<const std::uint32_t> list(contenders_.get(), count);
    for (const std::uint32_t item : list) {
      symbol_[item] = grammar_.sequence[place_[item]] = pairs_[pair_[item]].rule;
      symbol_[item + 1] = grammar_.sequence[place_[item + 1]] = kTaken;
    }
    std::size_t gaps = 0;
    for (const std::uint32_t item : list) {
      // Where the item before was itself just taken into a rule, its gap is closed here and listed already.
      if (item > 0 && pair_[item - 1] != kClosed) {
        rank_[pair_[item - 1]] -= kOnce;
        gaps += open_gap(gaps, item - 1, item);
      }
      pair_[item] = kClosed;
      if (const PairId after = std::exchange(pair_[item + 1], kClosed); after != kClosed) {
        rank_[after] -= kOnce;
        gaps += open_gap(gaps, item, item + 2);
      }
    }
    count_pairs(gaps);
    return count;
  }

  Grammar& grammar_;
  const RoundLimits limits_;
  const format::Kernel kernel_ = format::default_kernel();
  std::vector<std::uint8_t> lengths_;
  const std::size_t rule_limit_;

  // The items still at work: each one's symbol, the pair that it starts, and its place in the grammar's sequence.
  std::uint32_t size_;
  std::vector<Symbol> symbol_;
  std::vector<PairId> pair_;
  std::vector<std::uint32_t> place_;

  std::vector<std::uint32_t> rank_{0};
  std::vector<Pair> pairs_{Pair{}};

  format::Array<std::uint32_t> contenders_;
  format::Array<Gap> gaps_;
  std::vector<std::uint32_t> candidates_;
  std::vector<std::uint32_t> slots_;
  std::vector<std::uint32_t> tally_;
};

}  // namespace

void replace_pairs(Grammar& grammar, LeafLengths leaf_lengths, const RoundLimits& limits) {
  assert(grammar.sequence.size() < kHasRule >> kTieBits && leaf_lengths.size() == grammar.leaf_count);
  Rounds(grammar, leaf_lengths, limits).run();
}

std::vector<std::uint8_t> phrase_lengths(const Grammar& grammar, LeafLengths leaf_lengths) {
  std::vector<std::uint8_t> lengths(leaf_lengths.begin(), leaf_lengths.end());
  for (const Rule& rule : grammar.rules) {
    lengths.push_back(static_cast<std::uint8_t>(lengths[rule.left] + lengths[rule.right]));
  }
  return lengths;
}

}  // namespace vfarch::grammar
