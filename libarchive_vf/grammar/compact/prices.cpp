#include "grammar/compact/prices.h"

#include <algorithm>
#include <numeric>

namespace vfarch::grammar {
namespace {

/// What it takes to list a symbol in the head, and to define a rule besides.
constexpr Price kListingPrice = 4 * kBit;
constexpr Price kRulePrice = 28 * kBit;

/// The guess that the prices of copies start from weighs as much as this many copies that were seen.
constexpr std::uint64_t kGuessedCopies = 256;

/// The binary logarithm of a value that is not 0. Squaring the mantissa brings out one more bit of it each time.
Price log_price(std::uint64_t value) {
  auto price = static_cast<Price>(std::bit_width(value) - 1);
  std::uint64_t mantissa = value << std::countl_zero(value) >> 33;
  for (Price unit = 1; unit < 2 * kBit; unit *= 2) {
    mantissa = mantissa * mantissa >> 30;
    price = 2 * price + static_cast<Price>(mantissa >> 31);
    mantissa >>= mantissa >> 31;
  }
  return (price + 1) / 2;
}

/// A codeword has 8 bits, so no symbol can have more than 1/256 of the code, and what the frequent ones cannot use goes
/// to the others. Returns the total of the uses when each is cut down to that share of it.
std::uint64_t capped_total(std::span<const std::uint32_t> uses) {
  const std::uint64_t all = std::accumulate(uses.begin(), uses.end(), std::uint64_t{1});
  std::uint64_t total = all;
  for (int round = 0; round < 3; ++round) {
    const auto cap = static_cast<std::uint32_t>(total / format::kMaxBoxes + 1);
    total = 0;
    for (const std::uint32_t count : uses) total += std::min(count, cap);
  }
  return std::max(total, all / 4 + 1);
}

}  // namespace

Prices::Prices(std::span<const std::uint32_t> uses, Symbol first_rule) : symbols_(uses.size()) {
  const Price whole = log_price(capped_total(uses));
  std::array<Price, 64> small_logs;
  for (std::uint32_t count = 0; count < small_logs.size(); ++count) small_logs[count] = log_price(std::max(count, 1U));
  std::uint64_t sum = 0;
  std::uint64_t total = 1;
  for (Symbol symbol = 0; symbol < uses.size(); ++symbol) {
    const std::uint32_t count = uses[symbol];
    const Price listing = kListingPrice + (symbol >= first_rule ? kRulePrice : 0);
    const Price share = count < small_logs.size() ? small_logs[count] : log_price(count);
    symbols_[symbol] =
        static_cast<std::uint16_t>(std::max(0, whole - share) + listing / static_cast<Price>(std::max(count, 1U)));
    sum += std::uint64_t{count} * std::max<Price>(symbols_[symbol], kLeast);
    total += count;
  }
  mean_ = static_cast<Price>(sum / total);
}

void Prices::learn(const CopyTally& tally, std::uint32_t token_count) {
  constexpr unsigned kGaps = CopyTally::kGaps;
  // The tally is added to a guess: short copies are commoner than long ones, each power of two is as common a gap as
  // the next, and a continuing copy skips little.
  std::array<std::uint64_t, CopyTally::kCounts> by_count;
  std::array<std::uint64_t, 2 * kGaps> by_gap;
  const unsigned gaps_in_reach = CopyTally::kScale.cell(token_count) + 1;
  for (unsigned cell = 0; cell < by_count.size(); ++cell) by_count[cell] = 1 + (kGuessedCopies / 4 >> cell * 2 / 3);
  for (unsigned cell = 0; cell < kGaps; ++cell) {
    by_gap[cell] = 1 + (cell < gaps_in_reach ? kGuessedCopies * 3 / 4 / gaps_in_reach : 0);
    by_gap[kGaps + cell] = 1 + (kGuessedCopies / 16 >> cell / 2);
  }
  std::ranges::transform(by_count, tally.by_count, by_count.begin(), std::plus{});
  std::ranges::transform(by_gap, tally.by_gap, by_gap.begin(), std::plus{});

  const std::uint64_t copies = std::accumulate(by_count.begin(), by_count.end(), std::uint64_t{0});
  const std::uint64_t tokens = tally.tokens + 3 * kGuessedCopies;
  symbol_share_ = log_price(tokens) - log_price(tokens - copies);
  const auto price = [](std::uint64_t part, std::uint64_t whole, unsigned cell) {
    return log_price(whole) - log_price(part) + static_cast<Price>(CopyTally::kScale.bits(cell)) * kBit;
  };
  for (unsigned cell = 0; cell < counts_.size(); ++cell) counts_[cell] = price(by_count[cell], copies, cell);
  for (unsigned cell = 0; cell < gaps_.size(); ++cell) gaps_[cell] = price(by_gap[cell], tokens, cell % kGaps);
}

}  // namespace vfarch::grammar
