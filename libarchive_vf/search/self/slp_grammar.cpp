// Re-Pair needs about 50 bytes of memory for each symbol of its input, so it runs on samples only: first on bytes, and
// then on a larger sample that the first phrases have shortened. The whole text is then cut into as few of the phrases
// as possible. That is not the parse that Re-Pair would give, but the index works with any.

#include "search/self/slp_grammar.h"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "grammar/phrase_book.h"
#include "grammar/phrase_matcher.h"
#include "grammar/rounds.h"
#include "io/parallel.h"

namespace vfarch::search {
namespace {

using grammar::Grammar;
using grammar::Symbol;

/// A symbol takes as much room in a shard as this many places in the sequence.
constexpr std::size_t kSymbolCost = 11;

/// A pair that is rarer than this in a sample may be there by chance.
constexpr std::size_t kLeastCount = 4;

/// The bounds of the first run of Re-Pair, which is the slow one because it starts from single bytes.
constexpr std::size_t kSeedSize = 1U << 20;
constexpr std::size_t kSeedSymbols = 8000;

/// The second run sees one part in so many of the text, but at least as much as the first.
constexpr std::size_t kSampleShare = 4;

/// What is parsed in one go. No phrase crosses the end of a block.
constexpr std::size_t kBlockSize = 256U << 10;

/// Pieces from all over `text`, of about `size` bytes together.
std::string sample_of(std::string_view text, std::size_t size) {
  constexpr std::size_t kPiece = 2048;
  if (size >= text.size()) return std::string(text);
  const std::size_t pieces = format::divide_up(size, kPiece);
  std::string sample;
  sample.reserve(pieces * kPiece);
  for (std::size_t i = 0; i < pieces; ++i) sample += text.substr(text.size() * i / pieces, kPiece);
  return sample;
}

/// Re-Pair can reach one phrase by two rules. This keeps the first of them.
void drop_equal_phrases(Grammar& rules) {
  const grammar::Spelling spelling(rules, format::Dictionary::bytes_only());
  std::unordered_map<std::string_view, Symbol> by_phrase;
  std::vector<Symbol> renamed(rules.symbol_count());
  std::iota(renamed.begin(), renamed.end(), 0);
  Grammar kept;
  for (Symbol symbol = rules.leaf_count; symbol < rules.symbol_count(); ++symbol) {
    const auto [entry, is_new] = by_phrase.emplace(spelling[symbol], kept.symbol_count());
    renamed[symbol] = entry->second;
    if (is_new) kept.rules.push_back({renamed[rules.rule(symbol).left], renamed[rules.rule(symbol).right]});
  }
  rules = std::move(kept);
}

/// Adds the rules that pay in all of `text`, judged by a sample of it.
void learn(Grammar& rules, std::string_view text, std::size_t sample_size, std::size_t max_symbols) {
  const std::string sample = sample_of(text, sample_size);
  const grammar::GreedyParser parser(grammar::Spelling(rules, format::Dictionary::bytes_only()).phrases());
  parser.parse(sample, rules.sequence);
  const auto min_count =
      static_cast<std::uint32_t>(std::max<std::size_t>(kLeastCount, kSymbolCost * sample.size() / text.size()));
  grammar::replace_pairs(
      rules, std::vector<std::uint8_t>(grammar::kByteLeaves, 1),
      {.max_phrase = SlpGrammar::kMaxPhrase, .max_rules = max_symbols - rules.symbol_count(), .min_count = min_count});
  drop_equal_phrases(rules);
}

/// Cuts texts into the fewest phrases. Thread-safe.
class ShortestParser {
 public:
  explicit ShortestParser(const Grammar& rules)
      : trie_(grammar::Spelling(rules, format::Dictionary::bytes_only()).phrases()),
        matcher_(trie_, rules.symbol_count()),
        lengths_(grammar::phrase_lengths(rules, std::vector<std::uint8_t>(grammar::kByteLeaves, 1))) {}

  void parse(std::string_view text, std::vector<std::uint16_t>& out) const {
    // last[i] is at first the longest phrase that ends with byte i, and then the one that ends the best parse so far.
    std::vector<Symbol> last(text.size());
    std::vector<std::uint32_t> fewest(text.size() + 1);
    matcher_.match(text, last.data());
    for (std::size_t end = 1; end <= text.size(); ++end) {
      std::uint64_t best = UINT64_MAX;
      for (Symbol symbol = last[end - 1]; symbol != matcher_.none(); symbol = matcher_.shorter(symbol)) {
        best = std::min(best, std::uint64_t{fewest[end - lengths_[symbol]]} << 32 | symbol);
      }
      fewest[end] = static_cast<std::uint32_t>(best >> 32) + 1;
      last[end - 1] = static_cast<Symbol>(best);
    }
    out.resize(out.size() + fewest.back());
    auto place = out.end();
    for (std::size_t end = text.size(); end > 0; end -= lengths_[*place]) {
      *--place = static_cast<std::uint16_t>(last[end - 1]);
    }
  }

 private:
  grammar::PhraseTrie trie_;
  grammar::PhraseMatcher matcher_;
  std::vector<std::uint8_t> lengths_;
};

std::vector<std::uint16_t> parse_block(const ShortestParser& parser, const ShardText& text, std::size_t begin,
                                       std::size_t end) {
  std::vector<std::uint16_t> symbols;
  for (auto next = std::ranges::upper_bound(text.starts, begin); begin < end; begin = *next++) {
    const std::size_t separator = *next - 1;
    parser.parse(std::string_view(text.bytes).substr(begin, std::min(separator, end) - begin), symbols);
    if (separator < end) symbols.push_back(SlpGrammar::kSeparator);
  }
  symbols.shrink_to_fit();
  return symbols;
}

}  // namespace

SlpGrammar find_slp_grammar(const ShardText& text, unsigned threads, const std::function<void(std::size_t)>& advance) {
  const std::size_t size = text.bytes.size();
  SlpGrammar slp;
  learn(slp.rules, text.bytes, std::min(kSeedSize, format::divide_up(size, kSampleShare)), kSeedSymbols);
  learn(slp.rules, text.bytes, std::max(size / kSampleShare, kSeedSize), SlpGrammar::kMaxSymbols);

  const ShortestParser parser(slp.rules);
  std::vector<std::vector<std::uint16_t>> blocks(format::divide_up(size, kBlockSize));
  io::parallel_for(blocks.size(), threads, [&](std::size_t block) {
    const std::size_t end = std::min(size, (block + 1) * kBlockSize);
    blocks[block] = parse_block(parser, text, block * kBlockSize, end);
    advance(end - block * kBlockSize);
  });
  std::size_t total = 0;
  for (const auto& block : blocks) total += block.size();
  slp.sequence.reserve(total);
  for (const auto& block : blocks) slp.sequence.insert(slp.sequence.end(), block.begin(), block.end());
  return slp;
}

}  // namespace vfarch::search
