#pragma once

// What tokens will cost, estimated from how often they were used before. All of it is in whole numbers, so that every
// machine makes the same choices.

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "grammar/compact/parse.h"
#include "grammar/grammar.h"

namespace vfarch::grammar {

/// In sixteenths of a bit.
using Price = int;
inline constexpr Price kBit = 16;

/// A deep copy is soon of no use as a source, and slows short reads, so each level costs a little.
inline constexpr Price kDepthPrice = 3;

/// The gaps that a continuing copy is tried with.
inline constexpr std::uint32_t kSkips = 16;

/// The prices of copies follow a parse: they are set anew after twice as many tokens each time, within these bounds.
inline constexpr std::uint32_t kFirstLesson = 256;
inline constexpr std::uint32_t kMaxLessonGap = 8192;

/// Splits numbers into *cells*: each small one has its own, and then there are 2^`precision` cells for each power of 2.
struct Scale {
  unsigned precision;

  constexpr unsigned cell(std::uint32_t value) const {
    const auto bits = static_cast<unsigned>(std::bit_width(value >> precision | 1) - 1);
    return (bits << precision) + (value >> bits);
  }

  /// The cell holds 2^this numbers.
  constexpr unsigned bits(unsigned cell) const { return cell >> precision == 0 ? 0 : (cell >> precision) - 1; }
};

/// How often copies had each count and each gap, by coarse cells. The two are tallied apart: prices from their
/// combinations lead a parse to repeat its early choices, and make it larger.
struct CopyTally {
  static constexpr Scale kScale{1};
  static constexpr unsigned kCounts = kScale.cell(1U << format::kCountBits);
  static constexpr unsigned kGaps = kScale.cell(1U << format::kGapBits);

  static unsigned count_cell(std::uint32_t count) { return kScale.cell(count - 1); }
  static unsigned gap_cell(format::CopyKind kind, std::uint32_t gap) {
    return static_cast<unsigned>(kind) * kGaps + kScale.cell(gap);
  }

  void add(const Token& token) {
    ++tokens;
    if (!token.is_copy()) return;
    ++by_count[count_cell(token.count)];
    ++by_gap[gap_cell(token.kind, token.value)];
  }

  std::array<std::uint32_t, kCounts> by_count{};
  std::array<std::uint32_t, 2 * kGaps> by_gap{};
  std::uint32_t tokens = 0;  ///< Symbols too.
};

class Prices {
 public:
  /// `uses` counts each symbol in an earlier parse. Those from `first_rule` on are rules.
  Prices(std::span<const std::uint32_t> uses, Symbol first_rule);

  /// Sets the prices of copies, for a parse of about `token_count` tokens.
  void learn(const CopyTally& tally, std::uint32_t token_count);

  Price symbol(Symbol symbol) const { return std::max(kLeast, symbols_[symbol] + symbol_share_); }
  Price copy(format::CopyKind kind, std::uint32_t count, std::uint32_t gap) const {
    return std::max(kLeast, counts_[CopyTally::count_cell(count)] + gaps_[CopyTally::gap_cell(kind, gap)]);
  }

  /// The cheaper kind of copy for `count` tokens from `source` on, as token `number`, and its price.
  std::pair<Token, Price> cheapest_copy(std::uint32_t source, std::uint32_t count, std::uint32_t number,
                                        std::uint32_t anchor) const {
    const Token back{number - source - count, static_cast<std::uint16_t>(count), format::CopyKind::back};
    const Price price = copy(back.kind, count, back.value);
    if (const std::uint32_t skip = source - anchor; skip < kSkips) {
      const Price other = copy(format::CopyKind::continuing, count, skip);
      if (other <= price) return {{skip, back.count, format::CopyKind::continuing}, other};
    }
    return {back, price};
  }

  /// Of a symbol, as `uses` has them.
  Price mean() const { return mean_; }

 private:
  /// A codeword without an operand.
  static constexpr Price kLeast = 8 * kBit;

  std::vector<std::uint16_t> symbols_;  ///< As if there were no copies.
  Price symbol_share_ = 0;              ///< What a symbol pays for not being a copy.
  Price mean_ = 0;
  std::array<Price, CopyTally::kCounts> counts_{};
  std::array<Price, 2 * CopyTally::kGaps> gaps_{};
};

}  // namespace vfarch::grammar
