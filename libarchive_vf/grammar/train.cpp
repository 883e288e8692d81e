// Trains a shared dictionary on a sample.
//
// Each pass parses the sample with the phrases so far, lets Re-Pair propose longer ones, parses again with all of them,
// and *prunes* those that this parse uses in too few *regions* of the input. The first pass starts from single bytes,
// on a small *seed* of the sample; the second takes all of it. Where the result is no better than coding each byte
// alone, a dictionary of the most frequent substrings is tried too, and the one that packs smaller wins.

#include "grammar/train.h"

#include <algorithm>
#include <optional>

#include "format/base/bytes.h"
#include "grammar/blocked.h"
#include "grammar/rounds.h"
#include "grammar/stop_rule.h"
#include "grammar/substrings.h"
#include "io/parallel.h"

namespace vfarch::grammar {
namespace {

/// Re-Pair from single bytes is slow, so it runs on this much alone. Its phrases then shorten the whole sample.
constexpr std::size_t kSeedSize = 256U << 10;
constexpr std::uint32_t kSeedMinCount = 6;

/// What one thread parses at a time.
constexpr std::size_t kSlice = 256U << 10;

/// A phrase pays when several segments need it. Uses within this much of the input count as one.
constexpr std::uint64_t kRegion = 128U << 10;
constexpr std::uint32_t kMinRegions = 3;

/// What a phrase takes in a dictionary's section, and about what imports add to each codeword.
constexpr double kBytesPerPhrase = 2.5;
constexpr double kImportBits = 2;

/// Re-Pair runs on this many parts of the sample in parallel. With more, each would miss more of the rare phrases.
constexpr std::size_t kParts = 2;

/// Enough to rank the substrings that fill the widest alphabet.
constexpr std::size_t kSubstringSampleSize = 2U << 20;

/// One piece in every `every`, starting with piece `first`.
std::string thin_out(std::string_view sample, std::size_t every, std::size_t first = 0) {
  std::string part;
  part.reserve(sample.size() / every + kSamplePiece);
  for (std::size_t at = first * kSamplePiece; at < sample.size(); at += every * kSamplePiece)
    part += sample.substr(at, kSamplePiece);
  return part;
}

std::vector<Symbol> parse(const GreedyParser& parser, std::string_view sample, unsigned threads) {
  std::vector<std::vector<Symbol>> slices(format::divide_up(sample.size(), kSlice));
  io::parallel_for(slices.size(), threads,
                   [&](std::size_t i) { parser.parse(sample.substr(i * kSlice, kSlice), slices[i]); });
  std::size_t total = 0;
  for (const auto& slice : slices) total += slice.size();
  std::vector<Symbol> symbols;
  symbols.reserve(total);
  for (const auto& slice : slices) symbols.insert(symbols.end(), slice.begin(), slice.end());
  return symbols;
}

/// The phrases that a parse of the sample uses in enough regions, the most used if there are too many.
PhraseBook prune(std::span<const std::string_view> phrases, std::string_view sample, const Training& training) {
  struct Use {
    std::uint32_t regions = 0;
    std::uint32_t last_region = UINT32_MAX;
    std::uint32_t length = 0;
  };
  const std::uint64_t region_size =
      std::max<std::uint64_t>(kSamplePiece, kRegion * sample.size() / training.input_size);
  std::vector<Use> uses(phrases.size());
  for (std::size_t i = 0; i < phrases.size(); ++i) uses[i].length = static_cast<std::uint32_t>(phrases[i].size());
  std::uint32_t region = 0;
  std::size_t filled = 0;
  for (const Symbol symbol : parse(GreedyParser(phrases), sample, training.threads)) {
    uses[symbol].regions += uses[symbol].last_region != region ? 1 : 0;
    uses[symbol].last_region = region;
    filled += uses[symbol].length;
    if (filled >= region_size) {
      filled = 0;
      ++region;
    }
  }
  std::vector<Symbol> kept;
  for (Symbol symbol = kByteLeaves; symbol < phrases.size(); ++symbol) {
    if (uses[symbol].regions >= kMinRegions) kept.push_back(symbol);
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
  return PhraseBook(format::Dictionary(chosen));
}

/// Adds the phrases that Re-Pair finds in the sample. That runs on `parts` parts of it side by side, and the parse of
/// the whole then picks among all their finds.
PhraseBook extend(const PhraseBook& book, std::string_view sample, const Training& training, std::size_t parts,
                  std::uint32_t min_count) {
  std::vector<std::optional<Spelling>> found(parts);
  io::parallel_for(parts, training.threads, [&](std::size_t part) {
    Grammar grammar{.leaf_count = book.size()};
    book.parser().parse(thin_out(sample, parts, part), grammar.sequence);
    replace_pairs(grammar, book.lengths(),
                  {.max_phrase = format::kMaxDictionaryPhrase,
                   .max_rules = training.max_phrases,
                   .min_count = min_count,
                   .starts_low = book.size() > kByteLeaves});
    found[part].emplace(grammar, book.dictionary());
  });
  std::vector<std::string_view> phrases;
  for (const std::optional<Spelling>& spelling : found) {
    const auto fresh = spelling->phrases().subspan(phrases.empty() ? 0 : book.size());
    phrases.insert(phrases.end(), fresh.begin(), fresh.end());
  }
  return prune(phrases, sample, training);
}

/// What `text` costs with this dictionary, in bytes, with its share of the dictionary's own cost.
double cost(const PhraseBook& book, std::string_view text, const Training& training) {
  double bytes =
      kBytesPerPhrase * book.size() * static_cast<double>(text.size()) / static_cast<double>(training.input_size);
  build_blocked(text, book, {.width = training.width}, [&](const Grammar& grammar, std::size_t) {
    bytes += static_cast<double>(
        format::encode_segment(to_segment(grammar), book.dictionary(), 1, format::kMaxStride, {}).payload.size());
  });
  return bytes;
}

/// Tunstall's dictionary, by real counts: the most frequent substrings, as many as one alphabet holds.
PhraseBook fill_one_alphabet(std::string_view sample, Training training) {
  // Leave a sixteenth of the alphabet for rules. Ask for a quarter more substrings than fit, because the parse uses
  // some only as prefixes of longer ones, and prune() drops those.
  training.max_phrases = std::min(training.max_phrases, (15U << training.width) / 16);
  const Spelling bytes(Grammar{}, format::Dictionary::bytes_only());
  std::vector<std::string_view> phrases =
      frequent_substrings(sample, training.max_phrases * 5 / 4, format::kMaxDictionaryPhrase);
  phrases.insert(phrases.begin(), bytes.phrases().begin(), bytes.phrases().end());
  return prune(phrases, sample, training);
}

}  // namespace

PhraseBook train(std::string_view sample, const Training& training) {
  const std::string seed = thin_out(sample, format::divide_up(sample.size(), kSeedSize));
  PhraseBook paired =
      extend(extend(PhraseBook(), seed, training, 1, kSeedMinCount), sample, training, kParts, training.min_count);

  // Where bytes hardly depend on each other, as in DNA, Re-Pair misses many of the frequent substrings, and counting
  // them directly can do better.
  if (byte_entropy(seed) >= (training.width + kImportBits) / paired.mean_phrase(seed)) return paired;
  const std::string part = thin_out(sample, format::divide_up(sample.size(), kSubstringSampleSize));
  PhraseBook counted = fill_one_alphabet(part, training);
  if (cost(counted, part, training) < cost(paired, part, training)) return counted;
  return paired;
}

}  // namespace vfarch::grammar
