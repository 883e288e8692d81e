// The parts of the default builder that exist for speed, each beside a plain way to do the same.

#include <map>
#include <random>
#include <utility>

#include <gtest/gtest.h>

#include "grammar/gather.h"
#include "grammar/greedy_parser.h"
#include "grammar/phrase_book.h"
#include "grammar/sweeps.h"
#include "support/samples.h"

namespace vfarch::grammar {
namespace {

/// Long phrases with long common starts, twins, and zero bytes, which is what a word is padded with.
TEST(GreedyParser, TakesTheLongestPhraseInPiecesOfAnySize) {
  std::mt19937 random(1);
  std::string text;
  while (text.size() < 9000) text += std::string(1 + random() % 12, "\0\0\1\xff"[random() % 4]);
  const Spelling bytes(Grammar{}, format::Dictionary::bytes_only());
  std::vector<std::string_view> phrases(bytes.phrases().begin(), bytes.phrases().end());
  for (int i = 0; i < 600; ++i) {
    phrases.push_back(std::string_view(text).substr(random() % 8000, 1 + random() % (i % 9 == 0 ? 255 : 20)));
  }
  std::map<std::string_view, Symbol> numbers;
  for (Symbol symbol = 0; symbol < phrases.size(); ++symbol) numbers.emplace(phrases[symbol], symbol);
  const GreedyParser parser(phrases);
  for (const std::size_t piece : {1, 7, 8, 9, 300, 9999}) {
    std::vector<Symbol> expected;
    for (std::size_t at = 0; at < text.size(); at += phrases[expected.back()].size()) {
      std::string_view phrase = std::string_view(text).substr(at, std::min<std::size_t>(255, piece - at % piece));
      while (!numbers.contains(phrase)) phrase.remove_suffix(1);
      expected.push_back(numbers.at(phrase));
    }
    const std::vector<char> exact(text.begin(), text.end());  // So that a sanitizer sees a load past the end.
    std::vector<Symbol> parsed;
    parser.parse({exact.data(), exact.size()}, parsed, piece);
    EXPECT_EQ(parsed, expected) << piece;
  }
}

TEST(Sweeps, KeepTheTextAndTheLimitOnPhrases) {
  const PhraseBook bytes;
  const std::vector<std::uint32_t> thresholds{9, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2};
  for (const auto& [name, text] : test::awkward_samples(20000)) {
    Grammar grammar;
    for (const char byte : text) grammar.sequence.push_back(static_cast<std::uint8_t>(byte));
    sweep_pairs(grammar, bytes.lengths(), thresholds);
    const Spelling spelling(grammar, bytes.dictionary());
    std::string spelt;
    for (const Symbol symbol : grammar.sequence) spelt += spelling[symbol];
    EXPECT_TRUE(spelt == text) << name;
    for (const std::string_view phrase : spelling.phrases()) ASSERT_LE(phrase.size(), 255U) << name;
  }
}

TEST(Sweeps, ReplaceTheMoreFrequentOfTwoPairsThatOverlap) {
  Grammar grammar{.sequence = {'a', 'b', 'c', '1', 'a', 'b', 'c', '2', 'b', 'c'}};
  sweep_pairs(grammar, PhraseBook().lengths(), std::vector<std::uint32_t>{2});
  EXPECT_EQ(grammar.rules, (std::vector<Rule>{{'b', 'c'}}));
  EXPECT_EQ(grammar.sequence, (std::vector<Symbol>{'a', 256, '1', 'a', 256, '2', 256}));
}

TEST(Gather, EachKernelKeepsTheItemsOfOpenPairs) {
  std::mt19937 random(2);
  const std::vector<std::uint32_t> ranks{0, 1, 5, 6, 9, 0x80000001};
  for (std::uint32_t size = 0; size < 200; ++size) {
    std::vector<Symbol> symbols;
    std::vector<std::uint32_t> pairs;
    for (std::uint32_t i = 0; i < size; ++i) {
      symbols.push_back(i > 0 && symbols.back() != kTaken && random() % 3 == 0 ? kTaken : i);
      pairs.push_back(
          symbols.back() == kTaken || random() % 2 == 0 ? 0 : static_cast<std::uint32_t>(random() % ranks.size()));
    }
    std::vector<std::uint32_t> kept;
    std::vector<std::uint32_t> open_pairs;
    std::vector<std::uint32_t> contending;
    for (std::uint32_t i = 0, before = 0; i < size; ++i) {
      if (symbols[i] == kTaken) continue;
      const std::uint32_t rank = ranks[pairs[i]];
      if (rank >= 9) contending.push_back(static_cast<std::uint32_t>(kept.size()));
      if (std::max(rank, std::exchange(before, rank)) < 5) continue;
      kept.push_back(i);
      open_pairs.push_back(rank >= 5 ? pairs[i] : 0);
    }
    for (const format::Kernel kernel : format::supported_kernels()) {
      std::vector columns{symbols, pairs, symbols};
      std::vector<std::uint32_t> contenders(size + kGatherSlack);
      Items items{columns[0].data(), columns[1].data(), columns[2].data(), size};
      contenders.resize(gather_items(kernel, items, ranks.data(), {5, 9}, contenders.data()));
      for (auto& column : columns) column.resize(items.size);
      ASSERT_EQ(columns, (std::vector{kept, open_pairs, kept})) << size << ", " << kernel_name(kernel);
      ASSERT_EQ(contenders, contending) << size << ", " << kernel_name(kernel);
    }
  }
}

}  // namespace
}  // namespace vfarch::grammar
