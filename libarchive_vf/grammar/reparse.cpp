// The idea is in reparse.h. The phrases that end at one place form a chain, from the longest to ever shorter ones, so
// the search for the cheapest path needs only the longest at each place, which a PhraseMatcher finds in one pass.

#include "grammar/reparse.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "grammar/rounds.h"
#include "grammar/stop_rule.h"

namespace vfarch::grammar {
namespace {

/// The cost of one codeword. A path through the longest segment still fits in 32 bits.
constexpr double kUnit = 64;

/// What a symbol costs, in codewords: its definition, and its place in the alphabet.
constexpr double kImportPrice = 0.6;
constexpr double kRulePrice = 1.2;

/// A phrase as a step of a path.
struct Step {
  Symbol shorter;  ///< The longest other phrase that this one ends with.
  std::uint16_t cost;
  std::uint8_t length;
};

/// One parse of a segment. Its symbols are the book's phrases, and then the *local phrases*: the rules that are used
/// more than once. A rule used once is only a part of another's spelling.
class Reparse {
 public:
  Reparse(const Grammar& grammar, const PhraseBook& book, const PhraseMatcher& shared)
      : book_(book), shared_(shared), spelling_(grammar, book.dictionary()) {
    std::vector<std::uint32_t> uses(grammar.symbol_count());
    for (const Symbol symbol : grammar.sequence) ++uses[symbol];
    for (const Rule& rule : grammar.rules) ++uses[rule.left], ++uses[rule.right];

    // A use pays for its codeword, and for its share of what the phrase costs: its definition and its place in the
    // alphabet. So rare phrases lose their uses to frequent ones.
    const auto cost = [&](double price, std::uint32_t count) {
      return static_cast<std::uint16_t>(kUnit * (1 + price / std::max(count, 1U)));
    };
    // A segment uses few of the book's phrases, and a division for each of the others would be a tenth of the work.
    const std::uint16_t rare_cost = cost(kImportPrice, 1);
    const LeafLengths lengths = book.lengths();
    steps_.reserve(grammar.symbol_count());
    steps_.resize(book.size());
    for (Symbol leaf = 0; leaf < lengths.size(); ++leaf) {
      const Symbol shorter = shared.shorter(leaf);
      steps_[leaf] = {shorter != shared.none() ? shorter : kNoSymbol,
                      uses[leaf] > 1 ? cost(kImportPrice, uses[leaf]) : rare_cost, lengths[leaf]};
    }
    std::vector<std::uint8_t> own_rules(grammar.symbol_count());
    std::vector<Symbol> chosen;
    for (Symbol symbol = grammar.leaf_count; symbol < grammar.symbol_count(); ++symbol) {
      const auto [left, right] = grammar.rule(symbol);
      own_rules[symbol] = static_cast<std::uint8_t>(1 + (uses[left] == 1 ? own_rules[left] : 0) +
                                                    (uses[right] == 1 ? own_rules[right] : 0));
      if (uses[symbol] > 1) chosen.push_back(symbol);
    }
    // Shorter first, so that a phrase's pieces come before it.
    std::ranges::stable_sort(chosen, {}, [&](Symbol symbol) { return spelling_[symbol].size(); });
    for (const Symbol symbol : chosen) {
      phrases_.push_back(spelling_[symbol]);
      steps_.push_back({kNoSymbol, cost(kRulePrice * own_rules[symbol], uses[symbol]),
                        static_cast<std::uint8_t>(phrases_.back().size())});
    }
  }

  Grammar run(std::string_view text, std::span<const Symbol> shared_matches, const BlockedSettings& settings) {
    std::string spelt;
    for (const std::string_view phrase : phrases_) spelt += phrase;
    std::vector<Symbol> shared_in_phrases(spelt.size());
    shared_.match(spelt, shared_in_phrases.data());
    const std::vector<Symbol> local = match_local(text, spelt);

    Grammar parse{.leaf_count = static_cast<Symbol>(steps_.size())};
    shortest_path(text, shared_matches.data(), local.data(), text.size(), parse.sequence);
    // Longer phrases first: only then is it known whether a shorter one is still needed.
    std::vector<std::uint32_t> uses(steps_.size());
    for (const Symbol symbol : parse.sequence) ++uses[symbol];
    pieces_.resize(phrases_.size());
    for (std::size_t i = phrases_.size(), at = spelt.size(); i-- > 0;) {
      at -= phrases_[i].size();
      if (uses[book_.size() + i] == 0) continue;
      shortest_path(phrases_[i], &shared_in_phrases[at], &local[text.size() + at], phrases_[i].size() - 1, pieces_[i]);
      for (const Symbol symbol : pieces_[i]) ++uses[symbol];
    }

    // The text and the definitions go through Re-Pair as one sequence, so that they can share new rules.
    std::vector<Symbol> defined;
    for (const Symbol symbol : std::exchange(parse.sequence, {})) append(symbol, uses, parse.sequence);
    for (Symbol symbol = book_.size(); symbol < steps_.size(); ++symbol) {
      if (uses[symbol] < 2) continue;
      defined.push_back(symbol);
      parse.sequence.push_back(kSeparator);
      for (const Symbol piece : pieces_[symbol - book_.size()]) append(piece, uses, parse.sequence);
    }
    std::vector<std::uint8_t> lengths(steps_.size());
    std::ranges::transform(steps_, lengths.begin(), &Step::length);
    replace_pairs(
        parse, lengths,
        {.max_phrase = format::kMaxPhrase, .max_rules = std::size_t{2} << settings.width, .step = settings.step});
    return to_pairs(parse, defined);
  }

 private:
  std::vector<Symbol> match_local(std::string_view text, std::string_view spelt) {
    std::vector<Symbol> matches(text.size() + spelt.size(), kNoSymbol);
    if (phrases_.empty()) return matches;
    const PhraseTrie trie(phrases_);
    const PhraseMatcher matcher(trie, phrases_.size());
    matcher.match(text, matches.data());
    matcher.match(spelt, &matches[text.size()]);
    const auto renumber = [&](Symbol phrase) { return phrase != matcher.none() ? book_.size() + phrase : kNoSymbol; };
    std::ranges::transform(matches, matches.begin(), renumber);
    for (Symbol phrase = 0; phrase < phrases_.size(); ++phrase)
      steps_[book_.size() + phrase].shorter = renumber(matcher.shorter(phrase));
    return matches;
  }

  /// The cheapest parse of `text`, given the longest phrases of each kind that end at each byte. No local phrase in it
  /// is longer than `max_local`.
  void shortest_path(std::string_view text, const Symbol* shared, const Symbol* local, std::size_t max_local,
                     std::vector<Symbol>& out) {
    // best[end] has the least cost of parsing text[0, end) in its high half, and that parse's last symbol in its low
    // half.
    best_.resize(std::max(best_.size(), text.size() + 1));
    std::uint64_t* const best = best_.data();
    const Step* const steps = steps_.data();
    for (std::size_t end = 1; end <= text.size(); ++end) {
      std::uint64_t least = UINT64_MAX;
      const auto try_all = [&](Symbol symbol, std::size_t max_length) {
        for (; symbol != kNoSymbol; symbol = steps[symbol].shorter) {
          if (steps[symbol].length > max_length) continue;
          least = std::min(least, ((best[end - steps[symbol].length] >> 32) + steps[symbol].cost) << 32 | symbol);
        }
      };
      try_all(shared[end - 1], end);
      try_all(local[end - 1], std::min(end, max_local));
      best[end] = least;
    }
    for (std::size_t end = text.size(); end > 0; end -= steps[out.back()].length)
      out.push_back(static_cast<Symbol>(best[end]));
    std::ranges::reverse(out);
  }

  /// Appends `symbol`, or its pieces if it is a local phrase that is used only once, and so is not worth a rule.
  void append(Symbol symbol, std::span<const std::uint32_t> uses, std::vector<Symbol>& out) const {
    if (symbol < book_.size() || uses[symbol] >= 2) return out.push_back(symbol);
    for (const Symbol piece : pieces_[symbol - book_.size()]) append(piece, uses, out);
  }

  /// Turns the definitions that follow the text in `parse`, one for each of `defined`, into rules.
  Grammar to_pairs(const Grammar& parse, std::span<const Symbol> defined) const {
    Grammar grammar{.leaf_count = book_.size()};
    std::vector<Symbol> renamed(parse.symbol_count(), kNoSymbol);
    std::iota(renamed.begin(), renamed.begin() + book_.size(), 0);
    const auto join = [&](Symbol left, Symbol right) {
      grammar.rules.push_back({left, right});
      return grammar.symbol_count() - 1;
    };
    const auto rename = [&](const auto& self, Symbol symbol) -> Symbol {
      if (renamed[symbol] != kNoSymbol) return renamed[symbol];
      const Symbol left = self(self, parse.rule(symbol).left);
      return renamed[symbol] = join(left, self(self, parse.rule(symbol).right));
    };
    // Join the pieces as a balanced tree and not as a chain, because a short read takes a step for each level of rules.
    const auto define = [&](const auto& self, std::span<const Symbol> pieces) -> Symbol {
      if (pieces.size() == 1) return rename(rename, pieces[0]);
      const Symbol left = self(self, pieces.first(pieces.size() / 2));
      return join(left, self(self, pieces.subspan(pieces.size() / 2)));
    };
    const auto text_end = std::ranges::find(parse.sequence, kSeparator);
    auto end = text_end;
    for (const Symbol symbol : defined) {
      const auto begin = end + 1;
      end = std::find(begin, parse.sequence.end(), kSeparator);
      renamed[symbol] = define(define, {begin, end});
    }
    for (const Symbol symbol : std::span(parse.sequence.begin(), text_end))
      grammar.sequence.push_back(rename(rename, symbol));
    return grammar;
  }

  const PhraseBook& book_;
  const PhraseMatcher& shared_;
  const Spelling spelling_;
  std::vector<std::string_view> phrases_;
  std::vector<Step> steps_;
  std::vector<std::vector<Symbol>> pieces_;
  std::vector<std::uint64_t> best_;
};

}  // namespace

void reparse(Grammar& grammar, std::uint64_t bits, std::string_view text, const PhraseBook& book,
             const PhraseMatcher& matcher, const BlockedSettings& settings) {
  std::vector<Symbol> shared_matches(text.size());
  matcher.match(text, shared_matches.data());
  Grammar current = grammar;
  for (unsigned i = 0; i < settings.reparses; ++i) {
    current = Reparse(current, book, matcher).run(text, shared_matches, settings);
    const std::uint64_t new_bits = apply_stop_rule(current, settings.width);
    if (new_bits == kDoesNotFit) return;
    if (new_bits >= bits) continue;
    bits = new_bits;
    grammar = current;
  }
}

}  // namespace vfarch::grammar
