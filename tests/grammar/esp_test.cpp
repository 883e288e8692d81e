#include <cmath>
#include <map>

#include <gtest/gtest.h>

#include "grammar/methods/byte_leaves.h"
#include "grammar/methods/esp_distance.h"
#include "grammar/methods/esp_grammar.h"
#include "grammar/methods/esp_parser.h"
#include "grammar/naive_grammar.h"
#include "support/samples.h"

namespace vfarch::grammar {
namespace {

using Levels = std::vector<std::vector<std::uint64_t>>;

/// The names of the nodes above the leaves.
Levels parse(std::string_view text, std::size_t batch) {
  Levels levels;
  EspParser parser(
      [&](std::size_t level, std::uint64_t name, std::span<const EspNode> children) {
        levels.resize(std::max(levels.size(), level));
        levels[level - 1].push_back(name);
        Symbol length = 0;
        for (const EspNode& child : children) length += level == 1 ? 1 : child.symbol;
        return length;
      },
      batch);
  for (const Symbol leaf : byte_leaves(text)) parser.add(leaf);
  const auto root = parser.finish();
  EXPECT_EQ(root.has_value(), !text.empty());
  EXPECT_TRUE(text.size() < 2 || (root && root->symbol == text.size()));
  return levels;
}

TextReader reader_of(std::string_view text) {
  return [text](std::span<char> buffer) mutable {
    const std::size_t size = text.copy(buffer.data(), buffer.size());
    text.remove_prefix(size);
    return size;
  };
}

EspDistance distance(std::string_view first, std::string_view second, std::size_t names_per_level = 1U << 18) {
  return esp_distance(reader_of(first), reader_of(second), names_per_level);
}

std::string moved(std::string text, std::mt19937_64& random) {
  std::array<std::ptrdiff_t, 3> cuts{};
  for (auto& cut : cuts) cut = static_cast<std::ptrdiff_t>(random() % text.size());
  std::sort(cuts.begin(), cuts.end());
  std::rotate(text.begin() + cuts[0], text.begin() + cuts[1], text.begin() + cuts[2]);
  return text;
}

TEST(EspParser, OnlineEqualsOffline) {
  std::vector<test::Sample> samples = test::awkward_samples(5000);
  for (std::uint64_t size = 0; size < 120; ++size) {
    samples.push_back({"tangled", test::tangled_text(size, size)});
    samples.push_back({"random", test::random_bytes(size, size)});
  }
  for (const auto& [name, bytes] : samples) {
    const Levels offline = parse(bytes, EspParser::kWholeLevels);
    for (const std::size_t batch : {1, 2, 7, 1024}) {
      ASSERT_TRUE(parse(bytes, batch) == offline) << name << " of " << bytes.size() << " in batches of " << batch;
    }
  }
}

TEST(EspParser, CutsRunsAtTheirEnds) {
  std::vector<std::size_t> blocks;
  EspParser parser([&](std::size_t level, std::uint64_t, std::span<const EspNode> children) {
    if (level == 1) blocks.push_back(children.size());
    return Symbol{0};
  });
  for (const Symbol leaf : byte_leaves("xaaaabbbyccccpqdd")) parser.add(leaf);
  parser.finish();
  // xa aaa, bb by, cc cc, pq, dd
  EXPECT_EQ(blocks, (std::vector<std::size_t>{2, 3, 2, 2, 2, 2, 2, 2}));
}

TEST(EspGrammar, ExpandsToItsInputWithinThePhraseLimit) {
  for (const auto& [name, bytes] : test::awkward_samples(30000)) {
    SCOPED_TRACE(name);
    const Grammar grammar = esp_grammar(byte_leaves(bytes), kByteLengths, 40, 1000);
    EXPECT_LE(grammar.rules.size(), 1000U);
    for (Symbol symbol = kByteLeaves; symbol < grammar.symbol_count(); ++symbol) {
      ASSERT_LT(std::max(grammar.rule(symbol).left, grammar.rule(symbol).right), symbol);
      ASSERT_LE(test::leaves_of(grammar, {symbol}).size(), 40U);
    }
    EXPECT_TRUE(test::leaves_of(grammar, grammar.sequence) == byte_leaves(bytes));
  }
}

TEST(EspGrammar, FindsARepeatAtAnyAlignment) {
  const std::string passage = test::random_bytes(10000, 1);
  EXPECT_LT(esp_grammar(byte_leaves(passage + "x" + passage), kByteLengths, 255, 10000).sequence.size(), 300U);
}

TEST(EspDistance, IsZeroForEqualTextsAloneAndSymmetric) {
  const auto samples = test::awkward_samples(3000);
  for (const auto& first : samples) {
    for (const auto& second : samples) {
      const std::uint64_t there = distance(first.bytes, second.bytes).differing;
      EXPECT_EQ(there == 0, first.bytes == second.bytes) << first.name << " and " << second.name;
      EXPECT_EQ(there, distance(second.bytes, first.bytes).differing) << first.name << " and " << second.name;
    }
  }
}

TEST(EspDistance, EqualsACountOverBothWholeTrees) {
  const std::string first = test::prose(70000, 1);
  const std::string second = first.substr(30000) + test::log_lines(9000, 2);
  std::map<std::uint64_t, std::int64_t> balances;
  std::uint64_t nodes = 0;
  for (const auto& [text, sign] : {std::pair{first, 1}, {second, -1}}) {
    Levels levels = parse(text, EspParser::kWholeLevels);
    levels.emplace_back(text.begin(), text.end());
    for (const auto& level : levels) {
      for (const std::uint64_t name : level) balances[name] += sign;
      nodes += level.size();
    }
  }
  std::uint64_t differing = 0;
  for (const auto& [name, balance] : balances) differing += std::abs(balance);
  const EspDistance found = distance(first, second);
  EXPECT_EQ(found.differing, differing);
  EXPECT_EQ(found.nodes, nodes);
  EXPECT_FALSE(found.sampled);
}

TEST(EspDistance, OneEditOrMoveChangesLogarithmicallyManyNodes) {
  constexpr double kLogStar = 4;
  std::mt19937_64 random(1);
  for (const std::size_t size : {1000, 10000, 100000}) {
    for (const auto& [name, text] : test::awkward_samples(size)) {
      if (text.size() < 100) continue;
      SCOPED_TRACE(name + " of " + std::to_string(size));
      const auto bound = static_cast<std::uint64_t>(3 * std::log2(text.size()) * kLogStar);
      const std::size_t at = random() % text.size();
      EXPECT_LE(distance(text, std::string(text).insert(at, "#")).differing, bound);
      EXPECT_LE(distance(text, std::string(text).erase(at / 2, 1)).differing, bound);
      EXPECT_LE(distance(text, std::string(text).replace(at / 3, 1, "#")).differing, bound);
      EXPECT_LE(distance(text, moved(text, random)).differing, 3 * bound);  // A move makes three cuts.
    }
  }
}

TEST(EspDistance, TellsMovedBlocksFromOtherContent) {
  const std::string whole = test::prose(200000, 1);
  const std::string text = whole.substr(0, 100000);
  std::mt19937_64 random(2);
  std::string shuffled = text;
  for (int move = 0; move < 5; ++move) shuffled = moved(shuffled, random);
  EXPECT_LT(20 * distance(text, shuffled).differing, distance(text, whole.substr(100000)).differing);
}

TEST(EspDistance, StaysCloseAndSymmetricWhenItMustSample) {
  const std::string first = test::prose(300000, 1);
  const std::string second = first.substr(150000) + test::random_bytes(100000, 2);
  const EspDistance sampled = distance(first, second, 4000);
  const auto exact = static_cast<double>(distance(first, second).differing);
  EXPECT_TRUE(sampled.sampled);
  EXPECT_NEAR(static_cast<double>(sampled.differing), exact, exact / 10);
  EXPECT_EQ(sampled.differing, distance(second, first, 4000).differing);
  EXPECT_FALSE(distance(first, first, 4000).sampled);
}

}  // namespace
}  // namespace vfarch::grammar
