// Cuts a text into segments, and gives each its grammar.
//
// The text is first parsed into *tokens*: the longest phrases of the shared dictionary. A segment's *alphabet* is the
// different tokens in it plus the rules that Re-Pair makes from them, and every codeword is wide enough to name any of
// these. So a segment packs best when its alphabet just fills 2^width. The Cutter estimates where that will be. Re-Pair
// then runs on the tokens up to there, the stop rule drops the rules that do not pay, and at high levels the segment is
// parsed again.

#include "grammar/blocked.h"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "format/segment/segment.h"
#include "grammar/reparse.h"
#include "grammar/rounds.h"
#include "grammar/stop_rule.h"
#include "grammar/sweeps.h"

namespace vfarch::grammar {
namespace {

/// Bounds the memory of the rounds where text is so repetitive that the alphabet never fills.
constexpr std::size_t kMaxTokens = 1U << 19;

/// A prefix of the parsed text, which is to become a segment.
struct Cut {
  std::size_t tokens = 0;
  std::size_t bytes = 0;
  std::size_t leaves = 0;   ///< Different tokens.
  std::size_t repeats = 0;  ///< Different pairs of tokens that occur more than once.
};

/// Estimates where a segment's alphabet will be full, without running Re-Pair. The number of rules is about
/// proportional to the number of different pairs that repeat, and each finished segment gives the factor for the next.
class Cutter {
 public:
  Cutter(const PhraseBook& book, const BlockedSettings& settings) : book_(book), settings_(settings) {}

  Cut next(std::span<const Symbol> tokens, std::size_t bytes_left) {
    // Aim a little short of full, because an alphabet that overflows loses more than one with room to spare. With
    // reparses aim past it, because they free some of the alphabet.
    const double goal = (settings_.reparses > 0 ? 1.1 : 0.98) * (1U << settings_.width);
    if (settings_.segment_size != 0) return measure(tokens, settings_.segment_size, 1e9);
    const Cut cut = measure(tokens, format::kMaxSegmentLength / 2, goal);
    // Share what is left evenly among the segments that it needs, so that the last is not half empty.
    const double parts = static_cast<double>(bytes_left) / static_cast<double>(cut.bytes);
    if (parts > 4 || cut.bytes == bytes_left) return cut;
    return measure(tokens, bytes_left / static_cast<std::size_t>(parts + 0.9), 1e9);
  }

  void learn(const Cut& cut, std::size_t rules) {
    if (cut.repeats > 0)
      rules_per_repeat_ = std::clamp(static_cast<double>(rules) / static_cast<double>(cut.repeats), 0.3, 3.0);
  }

 private:
  Cut measure(std::span<const Symbol> tokens, std::size_t max_bytes, double goal) {
    leaf_is_used_.assign(book_.size(), 0);
    pair_states_.assign((1U << kHashBits) / 4, 0);
    const std::size_t max_leaves = (std::size_t{1} << settings_.width) - settings_.alignment + 1;
    const std::size_t max_tokens = settings_.segment_size != 0 ? SIZE_MAX : kMaxTokens;
    const auto is_full = [&](const Cut& cut) {
      return cut.bytes >= max_bytes || cut.tokens >= max_tokens || cut.leaves >= max_leaves ||
             static_cast<double>(cut.leaves) + static_cast<double>(cut.repeats) * rules_per_repeat_ >= goal;
    };
    Cut cut;
    // Whole batches as long as the worst one would fit, and then a token at a time.
    while (cut.tokens + kBatch < tokens.size() &&
           !is_full({cut.tokens + kBatch, cut.bytes + kBatch * format::kMaxDictionaryPhrase, cut.leaves + kBatch,
                     cut.repeats})) {
      add(cut, tokens, kBatch);
    }
    while (cut.tokens < tokens.size() && !(cut.bytes % settings_.alignment == 0 && is_full(cut))) add(cut, tokens, 1);
    return cut;
  }

  /// Lengthens a cut by at most kBatch tokens.
  void add(Cut& cut, std::span<const Symbol> tokens, std::size_t count) {
    const std::uint8_t* const lengths = book_.lengths().data();
    std::uint8_t* const leaf_is_used = leaf_is_used_.data();
    std::array<std::uint32_t, kBatch> watched;
    std::size_t watched_count = 0;
    std::size_t bytes = 0;
    std::size_t known = 0;
    std::uint64_t pair = cut.tokens != 0 ? tokens[cut.tokens - 1] : 0;
    for (const Symbol token : tokens.subspan(cut.tokens, count)) {
      bytes += lengths[token];
      known += std::exchange(leaf_is_used[token], 1);
      pair = pair << 32 | token;
      const auto hash = static_cast<std::uint32_t>(pair * 0x9e3779b97f4a7c15 >> (64 - kHashBits - kThinningBits));
      watched[watched_count] = hash;
      watched_count += hash < 1U << kHashBits ? 1 : 0;
    }
    // Two bits for each hash: seen, and seen again.
    std::uint8_t* const states = pair_states_.data();
    std::size_t repeats = 0;
    for (const std::uint32_t hash : std::span(watched).first(watched_count)) {
      const unsigned state = states[hash / 4] >> hash % 4 * 2 & 3;
      repeats += state == 1 ? 1 : 0;
      states[hash / 4] |= static_cast<std::uint8_t>(((state << 1 & 2) | 1) << hash % 4 * 2);
    }
    cut = {cut.tokens + count, cut.bytes + bytes, cut.leaves + count - known, cut.repeats + (repeats << kThinningBits)};
  }

  /// Only one pair in 2^kThinningBits is watched, in a table small enough for the processor's cache.
  static constexpr unsigned kThinningBits = 2;
  static constexpr unsigned kHashBits = 19;
  static constexpr std::size_t kBatch = 128;

  const PhraseBook& book_;
  const BlockedSettings& settings_;
  double rules_per_repeat_ = 0.8;
  std::vector<std::uint8_t> leaf_is_used_;
  std::vector<std::uint8_t> pair_states_;
};

}  // namespace

void build_blocked(std::string_view text, const PhraseBook& book, const BlockedSettings& settings,
                   const SegmentSink& sink) {
  std::vector<Symbol> parsed;
  book.parser().parse(text, parsed, settings.alignment > 1 ? settings.alignment : 0);
  Cutter cutter(book, settings);
  std::optional<PhraseTrie> trie;
  std::optional<PhraseMatcher> matcher;
  if (settings.reparses > 0) {
    matcher.emplace(trie.emplace(Spelling({.leaf_count = book.size()}, book.dictionary()).phrases()), book.size());
  }
  for (std::span<const Symbol> tokens = parsed; !tokens.empty();) {
    const Cut cut = cutter.next(tokens, text.size());
    Grammar grammar{.leaf_count = book.size(), .sequence = {tokens.begin(), tokens.begin() + cut.tokens}};
    const std::size_t max_rules = std::size_t{4} << settings.width;
    if (settings.find_rules) {
      settings.find_rules(grammar, book.lengths(), max_rules);
    } else if (!settings.sweeps.empty()) {
      sweep_pairs(grammar, book.lengths(), settings.sweeps);
    } else {
      replace_pairs(grammar, book.lengths(),
                    {.max_phrase = format::kMaxPhrase,
                     .max_rules = max_rules,
                     .min_count = settings.min_count,
                     .step = settings.step});
    }
    cutter.learn(cut, grammar.rules.size());
    const std::uint64_t bits = apply_stop_rule(grammar, settings.width);
    if (matcher) reparse(grammar, bits, text.substr(0, cut.bytes), book, *matcher, settings);
    sink(grammar, cut.bytes);
    tokens = tokens.subspan(cut.tokens);
    text.remove_prefix(cut.bytes);
  }
}

}  // namespace vfarch::grammar
