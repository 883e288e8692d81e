// The parse is a search for the cheapest path through the text. A *place* is an offset that some path has reached, and
// each symbol or copy that fits there leads to a later place. Places are tried from left to right, so the path to each
// is final by then.
//
// A copy can only name whole tokens, and the tokens just before a place depend on the path to it. So the search works
// in a short *window*. Before a place is tried, its path is written after the tokens that are settled, where copies can
// find it. The window ends where all paths meet, or when it is full, and its best path is then settled.
//
// Most places are never tried: those that *lag*, because a later place was reached for little more.

#include "grammar/compact/parser.h"

#include <algorithm>
#include <array>
#include <bit>
#include <climits>
#include <type_traits>

#include "format/segment/compact_code.h"
#include "grammar/compact/source_table.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace vfarch::grammar {
namespace {

/// Sources among this many of the last tokens are found by their *keys*, which hash their first two bytes. A window
/// holds no more tokens, since the SourceTable knows only settled ones.
constexpr std::uint32_t kNearTokens = 64;
constexpr std::uint32_t kWindowBytes = 2048;

/// A symbol leaves later copies more places to start and end than a copy does, so it counts as a little cheaper.
constexpr Price kSymbolBonus = kBit / 2;

/// Besides the longest, a source's copies are tried that end where a cut has this reward.
constexpr Price kLargeReward = 4 * kBit;

constexpr std::uint32_t kMaxCount = 1U << format::kCountBits;
constexpr Price kUnreached = INT_MAX;

std::uint8_t key_at(const char* text) {
  return static_cast<std::uint8_t>(format::load<std::uint16_t>(text) * 0x9e3779b1U >> 24);
}

/// A bit for each of 16 keys that equals `key`.
std::uint64_t equal_keys(const std::uint8_t* keys, std::uint8_t key) {
#ifdef __SSE2__
  const __m128i all = _mm_loadu_si128(reinterpret_cast<const __m128i*>(keys));
  return static_cast<std::uint32_t>(_mm_movemask_epi8(_mm_cmpeq_epi8(all, _mm_set1_epi8(static_cast<char>(key)))));
#else
  std::uint64_t bits = 0;
  for (unsigned i = 0; i < 16; ++i) bits |= std::uint64_t{keys[i] == key} << i;
  return bits;
#endif
}

std::uint32_t common_length(const char* one, const char* other, std::uint32_t limit) {
  for (std::uint32_t length = 0; length < limit; length += 8) {
    const std::uint64_t unequal =
        format::load<std::uint64_t>(one + length) ^ format::load<std::uint64_t>(other + length);
    if (unequal != 0) return std::min<std::uint32_t>(limit, length + std::countr_zero(unequal) / 8);
  }
  return limit;
}

template <bool kWide>
class Parser {
 public:
  Parser(std::string_view text, const Alphabet& alphabet, Prices& prices, const Hindsight& earlier,
         const ParseEffort& effort)
      : text_(text),
        alphabet_(alphabet),
        prices_(prices),
        earlier_(earlier),
        effort_(effort),
        table_(earlier.token_count) {
    reserve(earlier.token_count + 2 * kNearTokens);
    byte_price_ = static_cast<Price>(std::uint64_t{earlier.token_count} * prices.mean() * 16 / text.size());
  }

  Parse run() {
    CopyTally tally = earlier_.copies;
    prices_.learn(tally, earlier_.token_count);
    for (std::uint32_t next_lesson = kFirstLesson; window_ < text_.size();) {
      if (settled_ + 2 * kNearTokens > depths_.size()) reserve(depths_.size() * 3 / 2);
      const std::uint32_t first = settled_;
      settle(search_window());
      for (std::uint32_t i = first; i < settled_; ++i) tally.add(parse_.tokens[i]);
      if (settled_ < next_lesson) continue;
      next_lesson += std::min(next_lesson, kMaxLessonGap);
      prices_.learn(tally, earlier_.token_count);
      byte_price_ = static_cast<Price>(spent_ * 16 / window_);
    }
    parse_.tokens.resize(settled_);
    parse_.starts.resize(settled_ + 1);
    return std::move(parse_);
  }

 private:
  using Table = std::conditional_t<kWide, SourceTable<3, 16>, SourceTable<2, 4>>;

  struct Place {
    Price price = kUnreached;  ///< Of the path from the window's start.
    Token token;               ///< The last on that path,
    std::uint16_t from = 0;    ///< where it starts,
    std::uint8_t depth = 0;    ///< and how many copies deep it is.
    std::uint32_t number = 0;  ///< Of the token that starts here. This and the anchor are set by arrive().
    std::uint32_t anchor = 0;
  };

  static constexpr std::uint32_t kPlaces = kWindowBytes + format::kMaxCopyLength + 64;

  void reserve(std::size_t tokens) {
    parse_.tokens.resize(tokens);
    parse_.starts.resize(tokens + 1);
    depths_.resize(tokens);
    if (kWide) sources_.resize(tokens);
    keys_.resize(tokens + kNearTokens + kSkips);
  }

  /// The keys start with room for a look back from token 0.
  std::uint8_t* keys() { return keys_.data() + kNearTokens; }

  /// A path's price, less the credit for how far it has come.
  Price standing(std::uint32_t at, Price credit) const {
    return places_[at].price - static_cast<Price>(at) * credit / 16;
  }

  /// The first place from `at` on that was reached. There is one.
  std::uint32_t next_reached(std::uint32_t at) const {
    if (const std::uint64_t rest = reached_[at / 64] >> at % 64; rest != 0) return at + std::countr_zero(rest);
    std::uint32_t word = at / 64 + 1;
    while (reached_[word] == 0) ++word;
    return word * 64 + std::countr_zero(reached_[word]);
  }

  /// The place from `first` on with the best standing.
  std::uint32_t leader(std::uint32_t first, Price credit) const {
    std::uint32_t best = farthest_;
    Price best_standing = standing(best, credit);
    for (std::uint32_t at = next_reached(first); at != farthest_; at = next_reached(at + 1)) {
      const Price here = standing(at, credit);
      best = here < best_standing ? at : best;
      best_standing = std::min(here, best_standing);
    }
    return best;
  }

  /// Returns the place at which the window ends.
  std::uint32_t search_window() {
    const auto rest = static_cast<std::uint32_t>(text_.size() - window_);
    const Price credit = byte_price_ * effort_.credit / 16;
    places_[0] = {.price = 0, .number = settled_, .anchor = anchor_};
    farthest_ = 0;
    written_ = settled_;
    for (std::uint32_t at = 0;;) {
      try_symbols_and_copies(at);
      const std::uint32_t after = at + 1;
      // The leader does not lag, so it is tried at the latest.
      const std::uint32_t best = leader(after, credit);
      const Price bar = standing(best, credit) + effort_.patience;
      for (at = next_reached(after); at != best && standing(at, credit) >= bar;) at = next_reached(at + 1);
      if (at == farthest_) return at;
      arrive(at);
      if (at >= kWindowBytes || places_[at].number - settled_ >= kNearTokens) {
        return farthest_ == rest ? rest : leader(at, byte_price_);
      }
    }
  }

  /// Completes a place, and writes its path after the settled tokens.
  void arrive(std::uint32_t at) {
    Place& place = places_[at];
    const Place& before = places_[place.from];
    place.number = before.number + 1;
    place.anchor = place.token.next_anchor(before.number, before.anchor);
    // Going back, it stops where it meets the path that was written last.
    for (std::uint32_t number = place.number; number > written_ || parse_.starts[number] != window_ + at;) {
      const Place& step = places_[at];
      parse_.starts[number--] = window_ + at;
      at = step.from;
      parse_.tokens[number] = step.token;
      depths_[number] = step.depth;
      if (kWide) sources_[number] = step.token.source(number, places_[at].anchor);
      keys()[number] = key_at(&text_[window_ + at]);
    }
    written_ = place.number;
  }

  void settle(std::uint32_t end) {
    arrive(end);
    for (; settled_ < written_; ++settled_) {
      if (depths_[settled_] >= effort_.max_depth) continue;
      table_.add(table_.hashes_at(&text_[parse_.starts[settled_]]), settled_);
    }
    window_ += end;
    anchor_ = places_[end].anchor;
    spent_ += static_cast<std::uint64_t>(places_[end].price);
    for (std::uint32_t word = 0; word <= farthest_ / 64; ++word) {
      for (; reached_[word] != 0; reached_[word] &= reached_[word] - 1) {
        places_[word * 64 + std::countr_zero(reached_[word])].price = kUnreached;
      }
    }
  }

  Price reward(std::uint32_t at) const {
    return kWide && !earlier_.rewards.empty() ? earlier_.rewards[window_ + at] : 0;
  }

  void offer(std::uint32_t from, std::uint32_t length, Price price, Token token, unsigned depth) {
    const std::uint32_t at = from + length;
    Place& place = places_[at];
    price -= reward(at);
    if (places_[from].price + price >= place.price) return;
    place.price = places_[from].price + price;
    place.token = token;
    place.from = static_cast<std::uint16_t>(from);
    place.depth = static_cast<std::uint8_t>(depth);
    reached_[at / 64] |= std::uint64_t{1} << at % 64;
    farthest_ = std::max(farthest_, at);
  }

  void try_symbols_and_copies(std::uint32_t at) {
    const std::string_view rest = text_.substr(window_ + at, format::kMaxCopyLength);
    const auto hashes = table_.hashes_at(rest.data());
    try_symbols(at, rest);

    const Place& place = places_[at];
    const std::uint8_t key = key_at(rest.data());
    std::array<std::uint32_t, kSkips + kNearTokens + Table::kMaxFound> sources;
    std::uint32_t* end = sources.data();
    std::uint64_t skips = equal_keys(keys() + place.anchor, key);
    if (place.number - place.anchor < kSkips) skips &= (1U << (place.number - place.anchor)) - 1;
    for (; skips != 0; skips &= skips - 1) *end++ = place.anchor + std::countr_zero(skips);
    std::uint64_t near = 0;
    for (std::uint32_t i = 0; i < kNearTokens; i += 16) near |= equal_keys(&keys_[place.number + i], key) << i;
    if (place.number < kNearTokens) near &= ~(UINT64_MAX >> place.number);
    for (unsigned i = 0; i < effort_.near_sources && near != 0; ++i) {
      *end++ = place.number - 1 - std::countl_zero(near);
      near ^= std::bit_floor(near);
    }
    const std::uint32_t* const far = end;
    end = table_.find(hashes, end);
    for (const std::uint32_t* source = far; source != end; ++source) {
      __builtin_prefetch(&text_[parse_.starts[*source]]);
      __builtin_prefetch(&depths_[*source]);
    }

    std::uint32_t longest = 0;
    std::uint32_t longest_source = 0;
    for (const std::uint32_t* source = sources.data(); source != end; ++source) {
      // A source from the table costs more than those before it, unless it is nearer, so it must offer more.
      if (source >= far && (!kWide || *source <= longest_source) &&
          (longest == rest.size() || text_[parse_.starts[*source] + longest] != rest[longest])) {
        continue;
      }
      const std::uint32_t length = try_source(at, rest, *source);
      longest_source = length > longest ? *source : longest_source;
      longest = std::max(longest, length);
    }
  }

  void try_symbols(std::uint32_t at, std::string_view rest) {
    Symbol symbol = alphabet_.parser().longest(rest);
    table_.hashes_at(rest.data() + alphabet_.length(symbol));  // That place is likely to be tried soon.
    for (unsigned left = effort_.symbols;; symbol = alphabet_.shorter(symbol)) {
      offer(at, alphabet_.length(symbol), prices_.symbol(symbol) - kSymbolBonus, {.value = symbol}, 0);
      if (--left == 0 || symbol < kByteLeaves) return;
    }
  }

  /// Offers the longest copies that start at the token `source`, and returns the length of the longest.
  std::uint32_t try_source(std::uint32_t at, std::string_view rest, std::uint32_t source) {
    const Place& place = places_[at];
    const std::uint32_t* const starts = &parse_.starts[source];
    const std::uint8_t* const depths = &depths_[source];
    const std::uint32_t limit =
        starts[0] + common_length(&text_[starts[0]], rest.data(), static_cast<std::uint32_t>(rest.size()));
    const std::uint32_t most = std::min(kMaxCount, place.number - source);
    std::array<std::uint8_t, kMaxCount + 1> deepest;
    deepest[0] = 0;
    std::uint32_t longest = 0;
    for (; longest < most && starts[longest + 1] <= limit && depths[longest] < effort_.max_depth; ++longest) {
      deepest[longest + 1] = std::max(deepest[longest], depths[longest]);
    }
    // A copy that fits only in part stands for tokens that are shorter.
    if (kWide && longest == 0 && depths[0] != 0 && limit > starts[0] + 1) return try_source(at, rest, sources_[source]);
    for (std::uint32_t count = longest; count > 0; --count) {
      const std::uint32_t length = starts[count] - starts[0];
      if (longest - count >= effort_.ends) {
        if (!kWide || earlier_.rewards.empty()) break;
        if (reward(at + length) < kLargeReward) continue;
      }
      const auto [token, price] = prices_.cheapest_copy(source, count, place.number, place.anchor);
      offer(at, length, price + deepest[count] * kDepthPrice, token, deepest[count] + 1U);
    }
    return starts[longest] - starts[0];
  }

  const std::string_view text_;
  const Alphabet& alphabet_;
  Prices& prices_;
  const Hindsight& earlier_;
  const ParseEffort effort_;
  Table table_;

  // For each token: those that are settled, and then the path that was written last.
  Parse parse_;
  std::vector<std::uint8_t> depths_;
  std::vector<std::uint8_t> keys_;
  std::vector<std::uint32_t> sources_;  ///< For a copy, in a wide search.
  std::uint32_t settled_ = 0;
  std::uint32_t written_ = 0;

  std::uint32_t window_ = 0;  ///< Its offset in the text.
  std::uint32_t anchor_ = 0;  ///< At its start.
  std::uint64_t spent_ = 0;   ///< The price of all before it.
  Price byte_price_ = 0;      ///< The mean price of 16 bytes.
  std::vector<Place> places_{kPlaces};
  std::array<std::uint64_t, kPlaces / 64> reached_{};  ///< A bit for each place.
  std::uint32_t farthest_ = 0;
};

}  // namespace

Parse parse_with_copies(std::string_view text, const Alphabet& alphabet, Prices& prices, const Hindsight& earlier,
                        const ParseEffort& effort) {
  if (effort.wide_search) return Parser<true>(text, alphabet, prices, earlier, effort).run();
  return Parser<false>(text, alphabet, prices, earlier, effort).run();
}

}  // namespace vfarch::grammar
