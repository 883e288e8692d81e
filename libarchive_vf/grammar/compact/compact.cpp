// Builds a segment of the compact coding.
//
// Re-Pair on a sample gives the rules. Copies take care of whatever repeats only a few times, so only frequent pairs
// become rules. The lowest effort then takes the longest symbols, and the copies that are at hand. The others search
// for the cheapest path through symbols and copies, once or more. The first search takes its prices from a greedy parse
// by the dictionary, and each further one from the search before. The highest effort runs the lowest first, to see
// which text long copies will cover, and takes its rules from the rest.

#include "grammar/compact/compact.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <numeric>
#include <span>
#include <utility>

#include "grammar/compact/box_plan.h"
#include "grammar/compact/cut_rewards.h"
#include "grammar/compact/greedy_copies.h"
#include "grammar/compact/parser.h"
#include "grammar/rounds.h"
#include "grammar/stop_rule.h"

namespace vfarch::grammar {
namespace {

/// What an effort means.
struct Recipe {
  std::span<const ParseEffort> passes;  ///< None for the greedy parse.
  std::size_t max_sample = 0;           ///< What Re-Pair sees: symbols, or for the greedy parse bytes.
  std::size_t stride_bytes = 0;         ///< A short read expands whole strides, so they are kept to about this.
  bool scouts = false;                  ///< A greedy parse goes before the passes.
};

constexpr ParseEffort thorough_pass(unsigned max_depth) {
  return {
      .wide_search = true, .symbols = 8, .near_sources = 4, .ends = 2, .patience = 3 * kBit, .max_depth = max_depth};
}

constexpr std::array kQuickPasses{ParseEffort{.credit = 2}};
constexpr std::array kThoroughPasses{thorough_pass(16)};
constexpr std::array kUtmostPasses{
    ParseEffort{.symbols = 4, .near_sources = 3, .ends = 2, .patience = kBit, .max_depth = format::kMaxCopyDepth},
    thorough_pass(format::kMaxCopyDepth)};

/// In the order of CompactEffort.
constexpr std::array<Recipe, 4> kRecipes{{{{}, 384U << 10, 2048},
                                          {kQuickPasses, 1U << 18, 2048},
                                          {kThoroughPasses, 1U << 19, 2048},
                                          {kUtmostPasses, 1U << 22, 4096, true}}};

/// Rules and their children must fit one alphabet of 16 bits.
constexpr std::size_t kMaxRules = (1U << format::kMaxWidth) / 3;
static_assert(kMaxRules <= format::kMaxCompactRules);

/// Re-Pair takes about 56 bytes for each symbol, so of a long text it sees at most one symbol for every few bytes.
constexpr std::size_t kBytesPerSampled = 4;
constexpr std::size_t kMinSample = 1U << 18;

/// A sample is taken from all over the text, in runs of this many symbols or bytes.
constexpr std::size_t kSampleRun = 256;

/// A pair must occur this often to become a rule. A sample asks for its share of that, but for no less than the second.
constexpr std::uint32_t kMinPairs = 24;
constexpr std::uint32_t kMinSampledPairs = 7;

/// The same for text that no long copy covers, where each occurrence would use the rule.
constexpr std::uint32_t kMinUncopiedPairs = 8;

/// A rule can be cheaper than a copy of up to so many bytes: the first if its source is far, and otherwise the second.
constexpr std::uint32_t kShortFarCopy = 16;
constexpr std::uint32_t kShortNearCopy = 4;

/// One run of symbols in every `every`.
std::vector<Symbol> thin_out(std::span<const Symbol> symbols, std::size_t every) {
  std::vector<Symbol> sample;
  sample.reserve(symbols.size() / every + kSampleRun);
  for (std::size_t at = 0; at + kSampleRun <= symbols.size(); at += every * kSampleRun) {
    sample.insert(sample.end(), &symbols[at], &symbols[at + kSampleRun - 1]);
    sample.push_back(kSeparator);
  }
  return sample;
}

class CompactBuilder {
 public:
  CompactBuilder(std::string text, const PhraseBook& book, const Recipe& recipe)
      : book_(book), recipe_(recipe), padded_(std::move(text)), grammar_{.leaf_count = book.size()} {
    padded_.append(kParseSlack, '\0');
  }

  void parse() {
    const Alphabet alphabet = recipe_.passes.empty() ? parse_greedily() : parse_in_passes();
    for (Token& token : parse_.tokens) {
      if (!token.is_copy()) token.value = alphabet.original(token.value);
    }
  }

  std::optional<format::CompactGrammar> finish(std::uint32_t stride) {
    const std::size_t count = parse_.tokens.size();
    assert(parse_.starts.size() == count + 1 && parse_.starts.back() == text().size());
    if (count + grammar_.symbol_count() >= format::kMaxEntries) return std::nullopt;
    std::vector<std::uint8_t> is_used(grammar_.symbol_count());
    for (const Token& token : parse_.tokens) is_used[token.is_copy() ? 0 : token.value] = 1;
    grammar_.sequence.clear();
    for (Symbol rule = grammar_.leaf_count; rule < grammar_.symbol_count(); ++rule) {
      if (is_used[rule] != 0) grammar_.sequence.push_back(rule);
    }
    format::SegmentGrammar rules = to_segment(grammar_);
    std::vector<Symbol> stored_number(grammar_.rules.size());
    for (std::size_t i = 0; i < grammar_.sequence.size(); ++i) {
      stored_number[grammar_.sequence[i] - grammar_.leaf_count] =
          grammar_.leaf_count + rules.codewords[i] - static_cast<Symbol>(rules.imports.size());
    }
    for (Token& token : parse_.tokens) {
      if (!token.is_copy() && grammar_.is_rule(token.value))
        token.value = stored_number[token.value - grammar_.leaf_count];
    }

    if (stride == 0) {
      stride = static_cast<std::uint32_t>(
          std::bit_floor(std::clamp<std::size_t>(recipe_.stride_bytes * count / text().size(), 1, format::kMaxStride)));
    }
    format::CompactGrammar segment{std::move(rules.imports), std::move(rules.rules), stride,
                                   code_tokens(parse_.tokens, grammar_.leaf_count, grammar_.symbol_count())};
    for (std::size_t i = 0; i < count; i += stride) segment.code.boundaries.push_back(parse_.starts[i]);
    segment.code.boundaries.push_back(parse_.starts.back());
    return segment;
  }

 private:
  std::string_view text() const { return {padded_.data(), padded_.size() - kParseSlack}; }

  /// Without a dictionary the rules are all the phrases there are, so they get a larger sample.
  std::size_t sample_size() const {
    const std::size_t most = book_.size() > kByteLeaves ? recipe_.max_sample : 2 * recipe_.max_sample;
    return std::clamp(text().size() / kBytesPerSampled, kMinSample, most);
  }

  void find_rules(std::uint32_t min_pairs, double step) {
    grammar_.rules.clear();
    replace_pairs(grammar_, book_.lengths(),
                  {.max_phrase = format::kMaxPhrase,
                   .max_rules = kMaxRules,
                   .min_count = std::max(kMinSampledPairs, min_pairs),
                   .step = step});
  }

  Alphabet parse_greedily() {
    const auto every = static_cast<std::uint32_t>(format::divide_up(text().size(), sample_size()));
    std::string sample;
    for (std::size_t at = 0; at < text().size(); at += every * kSampleRun) sample += text().substr(at, kSampleRun);
    book_.parser().parse(sample, grammar_.sequence);
    find_rules(kMinPairs / every, 4);
    std::vector<Symbol> leaves(grammar_.leaf_count);
    std::iota(leaves.begin(), leaves.end(), 0);
    Alphabet alphabet(grammar_, book_.dictionary(), std::move(leaves));
    parse_ = copy_greedily(text(), alphabet);
    return alphabet;
  }

  Alphabet parse_in_passes() {
    Hindsight earlier;
    if (recipe_.scouts) {
      parse_greedily();
      for (const Token& token : parse_.tokens) earlier.copies.add(token);
      grammar_.sequence = uncopied_phrases();
      parse_ = {};
    } else {
      book_.parser().parse(text(), grammar_.sequence);
    }
    const std::vector<std::uint32_t> guessed = guess_uses(recipe_.scouts ? kMinUncopiedPairs : kMinPairs);
    // A quick parse does without the phrases that the greedy one did not use, which keeps its trie in the cache.
    std::vector<Symbol> leaves;
    for (Symbol leaf = 0; leaf < grammar_.leaf_count; ++leaf) {
      if (leaf < kByteLeaves || guessed[leaf] != 0 || recipe_.passes.back().wide_search) leaves.push_back(leaf);
    }
    Alphabet alphabet(grammar_, book_.dictionary(), std::move(leaves));
    std::vector<std::uint32_t> uses(alphabet.size());
    for (Symbol symbol = 0; symbol < alphabet.size(); ++symbol) {
      uses[alphabet.first_equal(symbol)] += guessed[alphabet.original(symbol)];
    }
    earlier.token_count = recipe_.scouts ? earlier.copies.tokens : std::reduce(uses.begin(), uses.end());
    for (const ParseEffort& effort : recipe_.passes) {
      if (!parse_.tokens.empty()) {
        earlier = {.token_count = static_cast<std::uint32_t>(parse_.tokens.size()),
                   .rewards = reward_cuts(text(), parse_)};
        std::ranges::fill(uses, 0);
        for (const Token& token : parse_.tokens) {
          earlier.copies.add(token);
          if (!token.is_copy()) ++uses[token.value];
        }
        parse_ = {};
      }
      Prices prices(uses, alphabet.first_rule());
      parse_ = parse_with_copies(text(), alphabet, prices, earlier, effort);
    }
    return alphabet;
  }

  /// The dictionary's parse of the text, with a separator in place of what the long copies of `parse_` cover.
  std::vector<Symbol> uncopied_phrases() const {
    std::string rest;
    std::vector<std::size_t> ends;
    for (std::size_t i = 0; i < parse_.tokens.size(); ++i) {
      const Token& token = parse_.tokens[i];
      const std::uint32_t length = parse_.starts[i + 1] - parse_.starts[i];
      const bool is_far = token.kind == format::CopyKind::back && token.value >= format::kMinAnchorGap;
      if (!token.is_copy() || length <= (is_far ? kShortFarCopy : kShortNearCopy)) {
        rest += text().substr(parse_.starts[i], length);
      } else if (ends.empty() || ends.back() != rest.size()) {
        ends.push_back(rest.size());
      }
    }
    std::vector<Symbol> phrases;
    book_.parser().parse(rest, phrases);
    std::vector<Symbol> separated;
    separated.reserve(phrases.size() + ends.size());
    std::size_t offset = 0;
    auto end = ends.begin();
    for (const Symbol phrase : phrases) {
      separated.push_back(phrase);
      offset += book_.lengths()[phrase];
      for (; end != ends.end() && *end <= offset; ++end) separated.push_back(kSeparator);
    }
    return separated;
  }

  /// Makes the rules from the phrases in the grammar's sequence, and returns a first count of every symbol.
  std::vector<std::uint32_t> guess_uses(std::uint32_t min_pairs) {
    std::vector<Symbol>& symbols = grammar_.sequence;
    std::vector<std::uint32_t> uses(book_.size());
    for (const Symbol symbol : symbols) {
      if (symbol != kSeparator) ++uses[symbol];
    }
    const auto every = static_cast<std::uint32_t>(format::divide_up(symbols.size(), sample_size()));
    if (every > 1) symbols = thin_out(symbols, every);
    find_rules(min_pairs / every, recipe_.scouts ? 2 : 3);
    uses.resize(grammar_.symbol_count());
    for (const Symbol symbol : std::exchange(symbols, {})) {
      if (symbol != kSeparator && grammar_.is_rule(symbol)) uses[symbol] += every;
    }
    // Each use of a rule, in the sequence or in another rule, takes one from both its children. A sample can overstate
    // that, so a leaf keeps a little.
    std::vector<std::uint32_t> taken(uses.size());
    for (Symbol rule = grammar_.symbol_count(); rule-- > grammar_.leaf_count;) {
      for (const Symbol child : {grammar_.rule(rule).left, grammar_.rule(rule).right}) {
        taken[child] += uses[rule] + taken[rule];
      }
    }
    for (Symbol leaf = 0; leaf < grammar_.leaf_count; ++leaf) {
      uses[leaf] -= std::min(taken[leaf], uses[leaf] - (uses[leaf] + 15) / 16);
    }
    return uses;
  }

  const PhraseBook& book_;
  const Recipe& recipe_;
  std::string padded_;
  Grammar grammar_;
  Parse parse_;
};

}  // namespace

std::optional<format::CompactGrammar> build_compact(std::string text, const PhraseBook& book, CompactEffort effort,
                                                    std::uint32_t stride) {
  CompactBuilder builder(std::move(text), book, kRecipes.at(static_cast<std::size_t>(effort)));
  builder.parse();
  return builder.finish(stride);
}

}  // namespace vfarch::grammar
