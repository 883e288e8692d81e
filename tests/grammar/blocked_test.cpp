#include "grammar/blocked.h"

#include <cmath>
#include <map>

#include <gtest/gtest.h>

#include "grammar/phrase_matcher.h"
#include "grammar/rounds.h"
#include "grammar/stop_rule.h"
#include "grammar/substrings.h"
#include "grammar/train.h"
#include "support/samples.h"

namespace vfarch::grammar {
namespace {

std::string spell(const Grammar& grammar, const PhraseBook& book) {
  const Spelling spelling(grammar, book.dictionary());
  std::string text;
  for (const Symbol symbol : grammar.sequence) text += spelling[symbol];
  return text;
}

PhraseBook train_on(const std::string& sample, unsigned threads = 1) {
  return train(
      sample,
      {.input_size = sample.size() * 1000, .max_phrases = 20000, .width = 12, .min_count = 3, .threads = threads});
}

std::map<std::string_view, Symbol> numbers_of(const PhraseBook& book) {
  std::map<std::string_view, Symbol> numbers;
  for (Symbol symbol = 0; symbol < book.size(); ++symbol) numbers.emplace(book.dictionary().phrase(symbol), symbol);
  return numbers;
}

std::size_t packed_size(const std::string& text, const PhraseBook& book, const BlockedSettings& settings) {
  std::size_t size = 0;
  build_blocked(text, book, settings, [&](const Grammar& grammar, std::size_t) {
    size += format::encode_segment(to_segment(grammar), book.dictionary(), 1, 64, {}).payload.size();
  });
  return size;
}

TEST(GreedyParser, ParsesEachPieceByLongestMatch) {
  const PhraseBook book = train_on(test::prose(40000, 1));
  const auto numbers = numbers_of(book);
  const std::string text = test::prose(20000, 1) + test::random_bytes(1001, 2);
  constexpr std::size_t kPiece = 1500;
  std::vector<Symbol> expected;
  for (std::size_t at = 0; at < text.size(); at += book.lengths()[expected.back()]) {
    std::string_view phrase = std::string_view(text).substr(at, std::min<std::size_t>(32, kPiece - at % kPiece));
    while (!numbers.contains(phrase)) phrase.remove_suffix(1);
    expected.push_back(numbers.at(phrase));
  }
  std::vector<Symbol> parsed;
  book.parser().parse(text, parsed, kPiece);
  EXPECT_EQ(parsed, expected);
  EXPECT_LT(parsed.size(), text.size() / 2);
}

TEST(PhraseMatcher, FindsEveryPhraseThatEndsAtEachByte) {
  const PhraseBook book = train_on(test::random_bytes(20000, 1, 3));
  const auto numbers = numbers_of(book);
  const std::string text = test::random_bytes(8000, 2, 3);
  const PhraseTrie trie(Spelling({.leaf_count = book.size()}, book.dictionary()).phrases());
  const PhraseMatcher matcher(trie, book.size());
  std::vector<Symbol> longest(text.size());
  matcher.match(text, longest.data());
  for (std::size_t end = 1; end <= text.size(); ++end) {
    std::vector<Symbol> expected;
    for (std::size_t length = std::min<std::size_t>(end, 32); length > 0; --length) {
      const auto found = numbers.find(std::string_view(text).substr(end - length, length));
      if (found != numbers.end()) expected.push_back(found->second);
    }
    std::vector<Symbol> found;
    for (Symbol phrase = longest[end - 1]; phrase != matcher.none(); phrase = matcher.shorter(phrase))
      found.push_back(phrase);
    ASSERT_EQ(found, expected) << end;
  }
}

TEST(Rounds, KeepTheTextAndTheLimits) {
  const PhraseBook bytes;
  for (const auto& [name, text] : test::awkward_samples(20000)) {
    for (const RoundLimits limits : {RoundLimits{255, 100000}, RoundLimits{7, 50, 3, 4}}) {
      Grammar grammar;
      for (const char byte : text) grammar.sequence.push_back(static_cast<std::uint8_t>(byte));
      replace_pairs(grammar, bytes.lengths(), limits);
      ASSERT_EQ(spell(grammar, bytes), text) << name;
      EXPECT_LE(grammar.rules.size(), limits.max_rules) << name;
      const Spelling spelling(grammar, bytes.dictionary());
      const std::vector<std::uint32_t> counts = occurrences(grammar);
      for (Symbol symbol = kByteLeaves; symbol < grammar.symbol_count(); ++symbol) {
        ASSERT_LE(spelling[symbol].size(), limits.max_phrase) << name;
        ASSERT_GE(counts[symbol], limits.min_count) << name;
      }
    }
  }
}

TEST(StopRule, IsWithinAPercentOfTheBestWidthReallyEncoded) {
  const PhraseBook bytes;
  for (const std::string& text : {test::prose(60000, 1), test::random_bytes(60000, 2, 4), test::log_lines(60000, 3)}) {
    Grammar full;
    full.sequence.assign(text.begin(), text.end());
    replace_pairs(full, bytes.lengths(), {255, 60000});
    const auto real_size = [&](unsigned max_width) {
      Grammar grammar = full;
      if (apply_stop_rule(grammar, max_width) == kDoesNotFit) return SIZE_MAX;
      EXPECT_EQ(spell(grammar, bytes), text);
      return format::encode_segment(to_segment(grammar), bytes.dictionary(), 0, 64, {}).payload.size();
    };
    const std::size_t chosen = real_size(16);
    for (unsigned width = 1; width < 16; ++width) EXPECT_LE(chosen - chosen / 100, real_size(width)) << width;
  }
}

TEST(Blocked, SegmentsSpellTheTextWithinTheirWidthAndAlignment) {
  const PhraseBook book = train_on(test::prose(40000, 3));
  for (const auto& [name, text] : test::awkward_samples(30000)) {
    for (const BlockedSettings& settings :
         {BlockedSettings{.width = 8}, BlockedSettings{.width = 10, .alignment = 256, .reparses = 2},
          BlockedSettings{.width = 16, .segment_size = 7001, .reparses = 1}}) {
      std::string spelt;
      build_blocked(text, book, settings, [&, &name = name](const Grammar& grammar, std::size_t length) {
        EXPECT_EQ(spelt.size() % settings.alignment, 0U) << name;
        const format::SegmentGrammar segment = to_segment(grammar);
        EXPECT_LE(segment.imports.size() + segment.rules.size(), 1U << settings.width) << name;
        EXPECT_EQ(spell(grammar, book).size(), length) << name;
        spelt += spell(grammar, book);
      });
      ASSERT_EQ(spelt, text) << name;
    }
  }
}

TEST(Blocked, ADictionaryAndReparsingEachMakeSegmentsSmaller) {
  const std::string text = test::prose(150000, 1);
  const PhraseBook book = train_on(text);
  const std::size_t shared = packed_size(text, book, {.width = 11});
  EXPECT_LT(shared, packed_size(text, PhraseBook(), {.width = 11}) * 9 / 10);
  EXPECT_LT(packed_size(text, book, {.width = 11, .reparses = 2}), shared);
}

TEST(Training, GivesOneDictionaryOnAnyNumberOfThreads) {
  const std::string sample = test::log_lines(600000, 1);
  EXPECT_TRUE(train_on(sample).dictionary() == train_on(sample, 3).dictionary());
}

TEST(Training, ComesNearTheEntropyOfIndependentLetters) {
  const PhraseBook book = train_on(test::random_bytes(400000, 1, 5));
  const double entropy = std::log2(5.0);
  const std::string text = test::random_bytes(400000, 2, 5);
  EXPECT_NEAR(byte_entropy(text), entropy, 0.001);
  EXPECT_LT(static_cast<double>(packed_size(text, book, {.width = 12})) * 8, 1.08 * entropy * 400000);
}

}  // namespace
}  // namespace vfarch::grammar
