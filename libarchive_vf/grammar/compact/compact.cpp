// Builds a segment of the compact coding. A greedy parse by the dictionary and Re-Pair give a first count of every
// symbol, and the rules. Copies take care of whatever repeats only a few times, so only frequent pairs become rules.
// The text is then parsed with copies, once or more, each time at the prices that the parse before suggests.

#include "grammar/compact/compact.h"

#include <algorithm>
#include <cassert>
#include <numeric>
#include <utility>

#include "grammar/compact/box_plan.h"
#include "grammar/compact/parser.h"
#include "grammar/rounds.h"
#include "grammar/stop_rule.h"

namespace vfarch::grammar {
namespace {

/// Rules and their children must fit one alphabet of 16 bits.
constexpr std::size_t kMaxRules = (1U << format::kMaxWidth) / 3;
static_assert(kMaxRules <= format::kMaxCompactRules);

/// Re-Pair takes about 56 bytes for each symbol, so it sees only a sample, in runs from all over the text: at most one
/// symbol for every few bytes, and within these bounds.
constexpr std::size_t kBytesPerSampled = 3;
constexpr std::size_t kMinSample = 1U << 18;
constexpr std::size_t kMaxSample = 1U << 19;
constexpr std::size_t kSampleRun = 256;

/// A pair must occur this often to become a rule, or half as often in a sample.
constexpr std::uint32_t kMinPairs = 16;

/// A short read expands whole strides, so they are kept to about this many bytes.
constexpr std::size_t kStrideBytes = 2048;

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
  CompactBuilder(std::string text, const PhraseBook& book)
      : book_(book), padded_(std::move(text)), grammar_{.leaf_count = book.size()} {
    padded_.append(kParseSlack, '\0');
  }

  void parse(std::span<const ParseEffort> passes) {
    find_rules();
    const PhraseTrie trie = make_trie();
    CopyTally copies;
    for (const ParseEffort& effort : passes) {
      Prices prices(grammar_, uses_);
      const std::size_t token_count =
          parse_.tokens.empty() ? std::reduce(uses_.begin(), uses_.end()) : parse_.tokens.size();
      parse_ = {};
      parse_ = parse_with_copies(text(), trie, prices, static_cast<std::uint32_t>(token_count), copies, effort);
      copies = {};
      std::ranges::fill(uses_, 0);
      for (const Token& token : parse_.tokens) {
        copies.add(token);
        if (!token.is_copy()) ++uses_[token.value];
      }
    }
  }

  std::optional<format::CompactGrammar> finish(std::uint32_t stride) {
    const std::size_t count = parse_.tokens.size();
    assert(parse_.starts.size() == count + 1 && parse_.starts.back() == text().size());
    if (count + grammar_.symbol_count() >= format::kMaxEntries) return std::nullopt;
    grammar_.sequence.clear();
    for (Symbol rule = grammar_.leaf_count; rule < grammar_.symbol_count(); ++rule) {
      if (uses_[rule] != 0) grammar_.sequence.push_back(rule);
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
          std::bit_floor(std::clamp<std::size_t>(kStrideBytes * count / text().size(), 1, format::kMaxStride)));
    }
    format::CompactGrammar segment{std::move(rules.imports), std::move(rules.rules), stride,
                                   code_tokens(parse_.tokens, grammar_.leaf_count, grammar_.symbol_count())};
    for (std::size_t i = 0; i < count; i += stride) segment.code.boundaries.push_back(parse_.starts[i]);
    segment.code.boundaries.push_back(parse_.starts.back());
    return segment;
  }

 private:
  std::string_view text() const { return {padded_.data(), padded_.size() - kParseSlack}; }

  /// Makes the rules, and a first count of every symbol.
  void find_rules() {
    std::vector<Symbol>& symbols = grammar_.sequence;
    book_.parser().parse(text(), symbols);
    uses_.resize(book_.size());
    for (const Symbol symbol : symbols) ++uses_[symbol];
    const std::size_t most = std::clamp(text().size() / kBytesPerSampled, kMinSample, kMaxSample);
    const auto every = static_cast<std::uint32_t>(format::divide_up(symbols.size(), most));
    if (every > 1) symbols = thin_out(symbols, every);
    replace_pairs(grammar_, book_.lengths(),
                  {.max_phrase = format::kMaxPhrase,
                   .max_rules = kMaxRules,
                   .min_count = every == 1 ? kMinPairs : kMinPairs / 2,
                   .step = 3});
    uses_.resize(grammar_.symbol_count());
    for (const Symbol symbol : std::exchange(symbols, {})) {
      if (symbol != kSeparator && grammar_.is_rule(symbol)) uses_[symbol] += every;
    }
    // Each use of a rule, in the sequence or in another rule, takes one from both its children. A sample can overstate
    // that, so a leaf keeps a little.
    std::vector<std::uint32_t> taken(uses_.size());
    for (Symbol rule = grammar_.symbol_count(); rule-- > grammar_.leaf_count;) {
      for (const Symbol child : {grammar_.rule(rule).left, grammar_.rule(rule).right}) {
        taken[child] += uses_[rule] + taken[rule];
      }
    }
    for (Symbol leaf = 0; leaf < grammar_.leaf_count; ++leaf) {
      uses_[leaf] -= std::min(taken[leaf], uses_[leaf] - uses_[leaf] / 16);
    }
  }

  /// Of two symbols with one phrase the trie knows the first, which therefore gets the uses of both.
  PhraseTrie make_trie() {
    const Spelling spelling(grammar_, book_.dictionary());
    PhraseTrie trie(spelling.phrases());
    for (Symbol rule = grammar_.leaf_count; rule < grammar_.symbol_count(); ++rule) {
      PhraseTrie::Node node = PhraseTrie::kRoot;
      for (const char byte : spelling[rule]) node = trie.child(node, static_cast<std::uint8_t>(byte));
      const std::uint32_t uses = std::exchange(uses_[rule], 0);
      uses_[trie.phrase_at(node)] += uses;
    }
    return trie;
  }

  const PhraseBook& book_;
  std::string padded_;
  Grammar grammar_;
  std::vector<std::uint32_t> uses_;  ///< Of each symbol, in the last parse.
  Parse parse_;
};

}  // namespace

std::optional<format::CompactGrammar> build_compact(std::string text, const PhraseBook& book,
                                                    std::span<const ParseEffort> passes, std::uint32_t stride) {
  CompactBuilder builder(std::move(text), book);
  builder.parse(passes);
  return builder.finish(stride);
}

}  // namespace vfarch::grammar
