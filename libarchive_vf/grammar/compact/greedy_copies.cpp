// The quick way to find copies: LZ77 over the symbols of a greedy parse, so that a step covers several bytes.
//
// A greedy parse gives equal passages the same symbols, but for their edges. So the next one, two or three symbols lead
// to the last token that began with them, and comparing symbols shows how many tokens from there can be copied. At each
// *place*, a position among the symbols, the copy that saves most is taken. Looking a place further gains nothing.
//
// The time goes to cache misses, so all that is needed of a source lies side by side, in one array of places.

#include "grammar/compact/greedy_copies.h"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "format/segment/compact_code.h"
#include "grammar/compact/prices.h"

namespace vfarch::grammar {
namespace {

std::vector<std::uint32_t> count_uses(std::span<const Symbol> symbols, const Alphabet& alphabet) {
  std::vector<std::uint32_t> uses(alphabet.size());
  for (const Symbol symbol : symbols) ++uses[symbol];
  return uses;
}

class GreedyCopier {
 public:
  GreedyCopier(std::span<const Symbol> symbols, const Alphabet& alphabet)
      : size_(static_cast<std::uint32_t>(symbols.size())),
        prices_(count_uses(symbols, alphabet), alphabet.first_rule()),
        places_(format::make_array<Place>(size_ + kLookAhead)),
        hash_bits_(std::clamp(static_cast<unsigned>(std::bit_width(size_ / 4)), 8U, kMaxHashBits)),
        by_one_(alphabet.size()),
        by_two_(std::size_t{1} << hash_bits_),
        by_three_(by_two_.size()) {
    prices_.learn(tally_, size_ / 2);
    std::vector<Place> blanks(alphabet.size());
    for (Symbol symbol = 0; symbol < alphabet.size(); ++symbol) {
      const Price price = std::min<Price>(prices_.symbol(symbol) / kPriceUnit, UINT8_MAX);
      blanks[symbol] = {symbol << 8 | alphabet.length(symbol), 0, static_cast<std::uint8_t>(price), 0, 0};
    }
    for (std::uint32_t at = 0; at < size_; ++at) places_[at] = blanks[symbols[at]];
    std::fill_n(&places_[size_], kLookAhead, Place{UINT32_MAX, 0, 0, 0, 0});
  }

  Parse run() {
    Parse parse;
    parse.tokens.reserve(size_);
    parse.starts.reserve(size_ + 1);
    std::uint32_t offset = 0;
    for (std::uint32_t at = 0, next_lesson = kFirstLesson; at < size_; ++count_) {
      if (count_ == next_lesson) {
        prices_.learn(tally_, size_ / 2);
        next_lesson += std::min(next_lesson, kMaxLessonGap);
      }
      places_[at].token = (count_ + 1) & kPlaceMask;
      const Step step = best_step(at);
      places_[at].source = step.source & kPlaceMask;
      places_[at].depth = step.depth;
      anchor_ = step.token.next_anchor(count_, anchor_);
      tally_.add(step.token);
      parse.tokens.push_back(step.token);
      parse.starts.push_back(offset);
      offset += step.bytes;
      at += step.places;
    }
    parse.starts.push_back(offset);
    return parse;
  }

 private:
  /// The last three fields are 0 unless a token starts here.
  struct Place {
    std::uint32_t symbol_and_length;
    std::uint32_t token : 24;   ///< One more than its number.
    std::uint32_t price : 8;    ///< Of the symbol, in kPriceUnit.
    std::uint32_t source : 24;  ///< The place that the token copies from.
    std::uint32_t depth : 8;

    Symbol symbol() const { return symbol_and_length >> 8; }
    std::uint32_t length() const { return symbol_and_length & 0xff; }
  };

  /// A token, and how far it leads.
  struct Step {
    Token token;
    std::uint32_t places = 0;
    std::uint32_t bytes = 0;
    Price saving = 0;  ///< Beside the symbols that it stands for.
    std::uint32_t source = 0;
    std::uint8_t depth = 0;
  };

  static constexpr std::uint32_t kPlaceMask = (1U << 24) - 1;
  static constexpr std::size_t kLookAhead = 3;
  static constexpr Price kPriceUnit = kBit / 4;
  static constexpr unsigned kMaxDepth = 16;

  /// Larger tables fall out of the processor's cache, and find hardly more.
  static constexpr unsigned kMaxHashBits = 17;

  /// A copy of a single symbol pays only from so few places back.
  static constexpr std::uint32_t kNearPlaces = 512;

  Step best_step(std::uint32_t at) {
    constexpr std::uint64_t kOdd = 0x9e3779b97f4a7c15;
    const Place* const here = &places_[at];
    const std::uint64_t pair = (std::uint64_t{here[0].symbol_and_length} << 32 | here[1].symbol_and_length) * kOdd;
    const std::uint32_t one = std::exchange(by_one_[here->symbol()], at);
    const std::uint32_t two = exchange(by_two_, pair, at);
    const std::uint32_t three = exchange(by_three_, (std::rotl(pair, 29) ^ here[2].symbol_and_length) * kOdd, at);
    Step best{.token = {.value = here->symbol()}, .places = 1, .bytes = here->length()};
    if (at - one < kNearPlaces && one != two) try_source(one, at, best);
    if (two != three && two != 0) try_source(two, at, best);
    if (three != 0) try_source(three, at, best);
    return best;
  }

  /// Enters a place under a hash, and returns the one before, or 0. A slot is a place over eight more bits of the hash.
  std::uint32_t exchange(std::vector<std::uint32_t>& table, std::uint64_t hash, std::uint32_t at) const {
    const auto tag = static_cast<std::uint8_t>(hash >> 32);
    const std::uint32_t old = std::exchange(table[hash >> (64 - hash_bits_)], at << 8 | tag);
    return static_cast<std::uint8_t>(old) == tag ? old >> 8 : 0;
  }

  /// A token starts at `source`.
  void try_source(std::uint32_t source, std::uint32_t at, Step& best) const {
    const Place* const there = &places_[source];
    const Place* const here = &places_[at];
    const std::uint32_t most = std::min(at - source, 1U << format::kCountBits);
    struct Run {
      std::uint32_t places = 0;
      std::uint32_t bytes = 0;
      std::uint32_t price = 0;
      std::uint32_t depth = 0;
    };
    Run equal;
    Run whole;  // The part of that which ends with a token.
    while (equal.places < most && there[equal.places].symbol_and_length == here[equal.places].symbol_and_length) {
      equal = {equal.places + 1, equal.bytes + here[equal.places].length(), equal.price + here[equal.places].price,
               std::max<std::uint32_t>(equal.depth, there[equal.places].depth)};
      if (equal.bytes > format::kMaxCopyLength || equal.depth >= kMaxDepth) break;
      whole = there[equal.places].token != 0 ? equal : whole;
    }
    if (whole.places == 0) {
      // A copy that fits only in part stands for tokens that are shorter.
      if (equal.places != 0 && there->depth != 0) try_source(there->source, at, best);
      return;
    }
    const auto [token, price] =
        prices_.cheapest_copy(there->token - 1U, there[whole.places].token - there->token, count_, anchor_);
    const Price saving =
        static_cast<Price>(whole.price) * kPriceUnit - price - static_cast<Price>(whole.depth) * kDepthPrice;
    if (saving > best.saving) {
      best = {token, whole.places, whole.bytes, saving, source, static_cast<std::uint8_t>(whole.depth + 1)};
    }
  }

  const std::uint32_t size_;  ///< The number of places.
  Prices prices_;
  CopyTally tally_;
  format::Array<Place> places_;  ///< Followed by kLookAhead whose symbol equals no other.
  const unsigned hash_bits_;
  std::vector<std::uint32_t> by_one_;
  std::vector<std::uint32_t> by_two_;
  std::vector<std::uint32_t> by_three_;
  std::uint32_t count_ = 0;  ///< Of tokens so far.
  std::uint32_t anchor_ = 0;
};

GreedyCopier make_copier(std::string_view text, const Alphabet& alphabet) {
  std::vector<Symbol> symbols;
  alphabet.parser().parse(text, symbols);
  return {symbols, alphabet};
}

}  // namespace

Parse copy_greedily(std::string_view text, const Alphabet& alphabet) { return make_copier(text, alphabet).run(); }

}  // namespace vfarch::grammar
