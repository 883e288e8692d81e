#include "grammar/sweeps.h"

#include <algorithm>

#include "format/base/bytes.h"
#include "format/segment/segment.h"

// Re-Pair with its bookkeeping left out. A sweep goes through the sequence twice, without a branch. The first time it
// counts the pairs, in a table that forgets one when another takes its slot. The second time it replaces each pair that
// is frequent enough, unless the next one is more frequent still. Nothing is carried over to the next sweep.

namespace vfarch::grammar {
namespace {

/// A symbol, under the length of its phrase in the top byte.
using Item = std::uint32_t;
constexpr unsigned kSymbolBits = 24;
constexpr Item kSymbolMask = (1U << kSymbolBits) - 1;
static_assert(format::kMaxPhrase == UINT32_MAX >> kSymbolBits, "a pair is too long if its lengths overflow");

/// More slots forget fewer pairs, but fall out of the processor's cache.
constexpr unsigned kSlotBits = 16;

class Sweeper {
 public:
  Sweeper(Grammar& grammar, LeafLengths leaf_lengths)
      : grammar_(grammar),
        size_(static_cast<std::uint32_t>(grammar.sequence.size())),
        items_(grammar.sequence),
        first_of_(format::make_array<std::uint32_t>(size_ + 1)),
        counts_(format::make_array<std::uint32_t>(size_ + 1)),
        winners_(format::make_array<Winner>(size_ / 2 + 1)),
        slots_(std::size_t{1} << kSlotBits) {
    for (Item& item : items_) item |= Item{leaf_lengths[item]} << kSymbolBits;
    items_.push_back(0);  // So that the last item has a pair too.
  }

  void sweep(std::uint32_t threshold) {
    if (size_ < 2 || grammar_.symbol_count() + size_ / 2 > kSymbolMask) return;
    count();
    replace(choose(threshold));
  }

  void finish() {
    items_.resize(size_);
    for (Item& item : items_) item &= kSymbolMask;
  }

 private:
  /// An occurrence that is to be replaced.
  struct Winner {
    std::uint64_t pair;
    std::uint32_t place;  ///< In the shortened sequence.
    std::uint32_t first;
  };

  static std::uint64_t pair_at(const Item* items, std::size_t at) {
    return format::load<std::uint64_t>(reinterpret_cast<const char*>(items + at));
  }

  /// A pair is known by the place of its first occurrence.
  void count() {
    const Item* const items = items_.data();
    std::uint32_t* const slots = slots_.data();
    std::uint32_t* const first_of = first_of_.get();
    std::uint32_t* const counts = counts_.get();
    const std::uint32_t last = size_ - 1;
    std::ranges::fill(slots_, 0);
    std::fill_n(counts, size_ + 1, 0);
    for (std::uint32_t i = 0; i < last; ++i) {
      const std::uint64_t pair = pair_at(items, i);
      std::uint32_t& slot = slots[pair * 0x9e3779b97f4a7c15 >> (64 - kSlotBits)];
      const std::uint32_t same = 0 - static_cast<std::uint32_t>(pair_at(items, slot) == pair);
      first_of[i] = slot = i ^ ((i ^ slot) & same);
    }
    for (std::uint32_t i = 0; i < last; ++i) ++counts[first_of[i]];
    first_of[last] = first_of[size_] = size_;
  }

  /// Lists the winners, closes up the sequence behind each, and returns their number.
  std::size_t choose(std::uint32_t threshold) {
    Item* const items = items_.data();
    const std::uint32_t* const first_of = first_of_.get();
    const std::uint32_t* const counts = counts_.get();
    Winner* winner = winners_.get();
    std::uint32_t kept = 0;
    std::uint32_t is_free = 1;
    std::uint32_t count = counts[first_of[0]];
    for (std::uint32_t i = 0, size = size_; i < size; ++i) {
      const std::uint64_t pair = pair_at(items, i);
      const auto left = static_cast<Item>(pair);
      const bool is_short = left + (static_cast<Item>(pair >> 32) & ~kSymbolMask) >= left;
      const std::uint32_t next_count = counts[first_of[i + 1]];
      const std::uint32_t wins = is_free & static_cast<std::uint32_t>(count >= std::max(threshold, next_count)) &
                                 static_cast<std::uint32_t>(is_short);
      *winner = {pair, kept, first_of[i]};
      winner += wins;
      items[kept] = left;
      kept += is_free;
      is_free = wins ^ 1;
      count = next_count;
    }
    size_ = kept;
    return winner - winners_.get();
  }

  /// A pair's count gives way to its rule, under kHasRule.
  void replace(std::size_t count) {
    constexpr std::uint32_t kHasRule = 1U << 31;
    Item* const items = items_.data();
    std::uint32_t* const counts = counts_.get();
    std::uint32_t symbol = grammar_.symbol_count();
    const std::size_t old_rules = grammar_.rules.size();
    grammar_.rules.resize(old_rules + count + 1);
    Rule* rule = &grammar_.rules[old_rules];
    for (const Winner& winner : std::span(winners_.get(), count)) {
      const auto left = static_cast<Item>(winner.pair);
      const auto right = static_cast<Item>(winner.pair >> 32);
      std::uint32_t& state = counts[winner.first];
      const std::uint32_t is_new = (state >> 31) ^ 1;
      const std::uint32_t now = state ^ ((state ^ (symbol | kHasRule)) & (0 - is_new));
      state = now;
      *rule = {left & kSymbolMask, right & kSymbolMask};
      rule += is_new;
      symbol += is_new;
      items[winner.place] = (now & kSymbolMask) | ((left & ~kSymbolMask) + (right & ~kSymbolMask));
    }
    grammar_.rules.resize(rule - grammar_.rules.data());
  }

  Grammar& grammar_;
  std::uint32_t size_;
  std::vector<Item>& items_;
  format::Array<std::uint32_t> first_of_;
  format::Array<std::uint32_t> counts_;
  format::Array<Winner> winners_;
  std::vector<std::uint32_t> slots_;
};

}  // namespace

void sweep_pairs(Grammar& grammar, LeafLengths leaf_lengths, std::span<const std::uint32_t> thresholds) {
  Sweeper sweeper(grammar, leaf_lengths);
  for (const std::uint32_t threshold : thresholds) sweeper.sweep(threshold);
  sweeper.finish();
}

}  // namespace vfarch::grammar
