#include "grammar/methods/re_pair.h"

#include <map>

#include <gtest/gtest.h>

#include "grammar/methods/byte_leaves.h"
#include "grammar/naive_grammar.h"
#include "support/samples.h"

namespace vfarch::grammar {
namespace {

using test::Symbols;

/// Follows a grammar rule by rule, counting all pairs afresh each time. Ties may go either way.
class NaiveRePair {
 public:
  NaiveRePair(Symbols text, LeafLengths lengths, const RePairLimits& limits)
      : text_(std::move(text)), lengths_(lengths.begin(), lengths.end()), heights_(lengths.size()), limits_(limits) {}

  void expect_could_make(const Grammar& grammar) {
    ASSERT_LE(grammar.rules.size(), limits_.rules);
    for (const Rule& rule : grammar.rules) {
      const unsigned highest = count_pairs();
      ASSERT_GE(highest, 2U);
      ASSERT_EQ((counts_[{rule.left, rule.right}]), highest) << "symbol " << lengths_.size();
      text_ = test::replace_pair(text_, rule, static_cast<Symbol>(lengths_.size()));
      lengths_.push_back(lengths_[rule.left] + lengths_[rule.right]);
      heights_.push_back(std::max(heights_[rule.left], heights_[rule.right]) + 1);
    }
    EXPECT_EQ(grammar.sequence, text_);
    EXPECT_TRUE(grammar.rules.size() == limits_.rules || count_pairs() < 2);
  }

 private:
  unsigned count_pairs() {
    counts_.clear();
    unsigned highest = 0;
    for (std::size_t at = 1; at < text_.size(); ++at) {
      const Symbol left = text_[at - 1];
      const Symbol right = text_[at];
      if (lengths_[left] + lengths_[right] > limits_.phrase_length) continue;
      if (limits_.left_tall && heights_[left] < heights_[right]) continue;
      highest = std::max(highest, ++counts_[{left, right}]);
      if (left == right && at + 1 < text_.size() && text_[at + 1] == left) ++at;
    }
    return highest;
  }

  Symbols text_;
  std::vector<unsigned> lengths_;
  std::vector<unsigned> heights_;
  RePairLimits limits_;
  std::map<std::pair<Symbol, Symbol>, unsigned> counts_;
};

void expect_exact(const Symbols& leaves, LeafLengths lengths, const RePairLimits& limits) {
  NaiveRePair(leaves, lengths, limits).expect_could_make(re_pair(leaves, lengths, limits));
}

TEST(RePair, AlwaysReplacesAMostFrequentPair) {
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    SCOPED_TRACE(seed);
    expect_exact(byte_leaves(test::tangled_text(seed, seed)), kByteLengths, {});
  }
}

TEST(RePair, ChoosesOnlyAmongThePairsThatItsLimitsAllow) {
  const std::vector<std::uint8_t> lengths = {1, 3, 2, 5};
  for (std::uint32_t seed = 0; seed < 300; ++seed) {
    SCOPED_TRACE(seed);
    Symbols leaves = byte_leaves(test::tangled_text(250, seed));
    for (Symbol& leaf : leaves) leaf -= 'a';
    expect_exact(leaves, lengths, {.phrase_length = 2 + seed % 31, .rules = seed % 47, .left_tall = seed % 2 == 0});
  }
}

TEST(RePair, IsExactOnAwkwardInputs) {
  for (const auto& [name, bytes] : test::awkward_samples(600)) {
    SCOPED_TRACE(name);
    expect_exact(byte_leaves(bytes), kByteLengths, {.phrase_length = 255});
    expect_exact(byte_leaves(bytes), kByteLengths, {.phrase_length = 32, .left_tall = true});
  }
}

TEST(RePair, LargeGrammarsExpandToTheirInput) {
  for (const auto& [name, bytes] : test::awkward_samples(200000)) {
    const Symbols leaves = byte_leaves(bytes);
    const Grammar grammar = re_pair(leaves, kByteLengths, {});
    EXPECT_TRUE(test::leaves_of(grammar, grammar.sequence) == leaves) << name;
  }
}

}  // namespace
}  // namespace vfarch::grammar
