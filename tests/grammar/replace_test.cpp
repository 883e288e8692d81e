#include "grammar/methods/replace.h"

#include <gtest/gtest.h>

#include "grammar/methods/byte_leaves.h"
#include "grammar/methods/re_pair.h"
#include "grammar/naive_grammar.h"
#include "support/samples.h"

namespace vfarch::grammar {
namespace {

using test::Symbols;

RuleSet trained(std::string_view text, bool left_tall) {
  return RuleSet(re_pair(byte_leaves(text), kByteLengths, {.left_tall = left_tall}).rules);
}

/// Left-tall rules in an order that no text's frequencies would give.
RuleSet arbitrary_rules(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  Symbols symbols = {'a', 'b', 'c'};
  std::vector<Rule> rules;
  for (int attempt = 0; attempt < 60; ++attempt) {
    const auto pick = [&] { return symbols[random() % (1 + random() % symbols.size())]; };
    const Rule rule{pick(), pick()};
    const RuleSet known(rules);
    if (known.height(rule.left) < known.height(rule.right) || known.find(rule) != PairTable::kAbsent) continue;
    symbols.push_back(kByteLeaves + static_cast<Symbol>(rules.size()));
    rules.push_back(rule);
  }
  return RuleSet(rules);
}

void expect_same_as_offline(const RuleSet& rules, std::string_view text) {
  std::size_t greatest_height = 0;
  for (Symbol index = 0; index < rules.rules().size(); ++index) {
    greatest_height = std::max<std::size_t>(greatest_height, rules.height(kByteLeaves + index));
  }
  SemiOnlineReplacer replacer(rules);
  Symbols output;
  std::size_t fullest = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    replacer.add(text.substr(at, 1), output);
    fullest = std::max(fullest, replacer.buffered());
  }
  replacer.finish(output);
  EXPECT_EQ(output, replace_offline(rules, text));
  // The paper's g + ĝ counts the pairs in the buffer.
  EXPECT_LE(fullest, rules.rules().size() + greatest_height + 1);
}

TEST(OfflineReplace, EqualsOnePassForEachRule) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const RuleSet rules = trained(test::tangled_text(300, seed), seed % 2 == 0);
    const std::string text = test::tangled_text(2 * seed, seed + 3);
    Symbols expected = byte_leaves(text);
    Symbol symbol = kByteLeaves;
    for (const Rule& rule : rules.rules()) expected = test::replace_pair(expected, rule, symbol++);
    ASSERT_EQ(replace_offline(rules, text), expected) << seed;
  }
}

TEST(SemiOnlineReplace, EqualsOfflineWithRulesFromTheTextsStart) {
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    SCOPED_TRACE(seed);
    const std::string text = test::tangled_text(1500, seed);
    const RuleSet rules = trained(text.substr(0, 2 * seed), true);
    for (const Rule& rule : rules.rules()) ASSERT_GE(rules.height(rule.left), rules.height(rule.right));
    expect_same_as_offline(rules, text);
  }
}

TEST(SemiOnlineReplace, EqualsOfflineWithArbitraryLeftTallRules) {
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    SCOPED_TRACE(seed);
    expect_same_as_offline(arbitrary_rules(seed), test::tangled_text(seed * 3, seed));
  }
}

TEST(SemiOnlineReplace, EqualsOfflineOnAwkwardInputs) {
  for (const auto& [name, bytes] : test::awkward_samples(30000)) {
    SCOPED_TRACE(name);
    expect_same_as_offline(trained(bytes.substr(0, 10000), true), bytes);
  }
}

TEST(SemiOnlineReplace, WaitsWhileALowerNeighbourCanStillGrow) {
  // After "abc" no rule joins ab and c, yet c is about to become cd, which one does.
  const RuleSet rules({{'a', 'b'}, {'c', 'd'}, {256, 257}});
  SemiOnlineReplacer replacer(rules);
  Symbols output;
  replacer.add("abcd", output);
  replacer.finish(output);
  EXPECT_EQ(output, Symbols{258});
}

TEST(SemiOnlineReplace, HoldsAChainOfEverBetterPairsAndThenLetsGo) {
  std::vector<Rule> rules;
  for (Symbol letter = 'z'; letter > 'a'; --letter) rules.push_back({letter - 1, letter});
  const RuleSet set(rules);
  SemiOnlineReplacer replacer(set);
  Symbols output;
  replacer.add("abcdefghijklmnopqrstuvwxyz", output);
  EXPECT_EQ(replacer.buffered(), 26U);
  replacer.add("..", output);
  EXPECT_EQ(replacer.buffered(), 1U);
  EXPECT_EQ(output.size(), 14U);
}

}  // namespace
}  // namespace vfarch::grammar
