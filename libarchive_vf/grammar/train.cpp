#include "grammar/train.h"

#include <algorithm>

#include "grammar/phrase_book.h"
#include "grammar/rounds.h"
#include "grammar/tune.h"
#include "io/parallel.h"

namespace vfarch::grammar {
namespace {

/// Re-Pair from single bytes is slow, so it runs on this much alone. Its phrases then shorten the whole sample.
constexpr std::size_t kSeedSize = 512U << 10;
constexpr std::size_t kSlice = 256U << 10;

/// A phrase pays when several segments need it. Uses within this much of the input count as one.
constexpr std::uint64_t kRegion = 128U << 10;

std::vector<Symbol> parse(const PhraseTrie& trie, std::string_view sample, unsigned threads) {
  std::vector<std::vector<Symbol>> slices((sample.size() + kSlice - 1) / kSlice);
  io::parallel_for(slices.size(), threads,
                   [&](std::size_t i) { trie.parse_greedily(sample.substr(i * kSlice, kSlice), slices[i]); });
  std::vector<Symbol> symbols;
  for (const auto& slice : slices) symbols.insert(symbols.end(), slice.begin(), slice.end());
  return symbols;
}

/// The phrases that a parse of the sample uses in at least `min_regions` regions, the most used if there are too many.
format::Dictionary prune(std::span<const std::string_view> phrases, std::string_view sample, const Training& training,
                         std::uint32_t min_regions) {
  struct Use {
    std::uint32_t regions = 0;
    std::uint32_t last_region = UINT32_MAX;
  };
  const std::uint64_t region_size =
      std::max<std::uint64_t>(kSamplePiece, kRegion * sample.size() / training.input_size);
  std::vector<Use> uses(phrases.size());
  std::uint32_t region = 0;
  std::size_t filled = 0;
  for (const Symbol symbol : parse(PhraseTrie(phrases), sample, training.threads)) {
    uses[symbol].regions += uses[symbol].last_region != region ? 1 : 0;
    uses[symbol].last_region = region;
    filled += phrases[symbol].size();
    if (filled >= region_size) {
      filled = 0;
      ++region;
    }
  }
  std::vector<Symbol> kept;
  for (Symbol symbol = kByteLeaves; symbol < phrases.size(); ++symbol) {
    if (uses[symbol].regions >= min_regions) kept.push_back(symbol);
  }
  if (kept.size() > training.max_phrases) {
    std::ranges::nth_element(kept, kept.begin() + training.max_phrases, {},
                             [&](Symbol symbol) { return std::uint64_t{~uses[symbol].regions} << 32 | symbol; });
    kept.resize(training.max_phrases);
  }
  std::vector<std::string_view> chosen;
  chosen.reserve(kept.size());
  for (const Symbol symbol : kept) chosen.push_back(phrases[symbol]);
  std::ranges::sort(chosen);
  return format::Dictionary(chosen);
}

format::Dictionary extend(format::Dictionary dictionary, std::string_view sample, const Training& training,
                          std::uint32_t min_count, std::uint32_t min_regions) {
  const PhraseBook book(std::move(dictionary));
  Grammar grammar{.leaf_count = book.size(), .sequence = parse(book.trie(), sample, training.threads)};
  replace_pairs(grammar, book.lengths(),
                {.max_phrase = format::kMaxDictionaryPhrase,
                 .max_rules = std::size_t(TUNE("TR", 1.5) * training.max_phrases),
                 .min_count = min_count,
                 .step = TUNE("TSTEP", 2)});
  return prune(Spelling(grammar, book.dictionary()).phrases(), sample, training, min_regions);
}

}  // namespace

format::Dictionary train(std::string_view sample, const Training& training) {
  std::string seed;
  const std::size_t stride = kSamplePiece * (sample.size() / kSeedSize + 1);
  for (std::size_t at = 0; at < sample.size(); at += stride) seed += sample.substr(at, kSamplePiece);
  format::Dictionary dictionary = extend(format::Dictionary(), seed, training, 6, 2);
  for (unsigned pass = 0; pass < training.passes; ++pass) {
    dictionary = extend(std::move(dictionary), sample, training, unsigned(TUNE("MINC", 4)), unsigned(TUNE("MINR", 3)));
  }
  return dictionary;
}

}  // namespace vfarch::grammar
