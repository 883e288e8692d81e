#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// Numbers for pairs of symbols, in an open-addressed table that only grows.
class PairTable {
 public:
  /// Greater than every number, so "no rule" ranks last among rules.
  static constexpr std::uint32_t kAbsent = ~std::uint32_t{0};

  PairTable() = default;

  /// Gives each rule's pair the rule's symbol.
  PairTable(std::span<const Rule> rules, Symbol first_symbol) {
    for (const Rule& rule : rules) insert(rule, first_symbol++);
  }

  std::uint32_t find(Rule pair) const { return slots_[place(pair)].number; }

  /// Returns the pair's number, which is `number` unless it had one already.
  std::uint32_t insert(Rule pair, std::uint32_t number) {
    Slot& slot = slots_[place(pair)];
    if (slot.number != kAbsent) return slot.number;
    slot = {pair, number};
    if (++used_ > slots_.size() / 2) grow();
    return number;
  }

 private:
  struct Slot {
    Rule pair;
    std::uint32_t number = kAbsent;
  };

  std::size_t place(Rule pair) const {
    constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
    std::size_t at = (std::uint64_t{pair.left} << 32 | pair.right) * kGoldenRatio >> (64 - bits_);
    while (slots_[at].number != kAbsent && slots_[at].pair != pair) at = (at + 1) & (slots_.size() - 1);
    return at;
  }

  void grow() {
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(std::size_t{1} << ++bits_))) {
      if (slot.number != kAbsent) slots_[place(slot.pair)] = slot;
    }
  }

  unsigned bits_ = 8;
  std::vector<Slot> slots_ = std::vector<Slot>(std::size_t{1} << bits_);
  std::size_t used_ = 0;
};

}  // namespace vfarch::grammar
