#include "search/pattern/string_set.h"

#include <algorithm>
#include <random>
#include <string>
#include <utility>

#include <gmock/gmock.h>

namespace vfarch::search {
namespace {

/// Where an occurrence ends, and the index of its string.
using Occurrences = std::vector<std::pair<std::size_t, std::size_t>>;

std::string lower(std::string text) {
  for (char& byte : text) byte = byte >= 'A' && byte <= 'Z' ? static_cast<char>(byte | 0x20) : byte;
  return text;
}

Occurrences find_naively(std::string text, std::vector<std::string> strings, bool ignore_case) {
  if (ignore_case) {
    text = lower(text);
    std::ranges::transform(strings, strings.begin(), lower);
  }
  Occurrences found;
  for (std::size_t i = 0; i < strings.size(); ++i) {
    if (std::ranges::find(strings, strings[i]) != strings.begin() + static_cast<std::ptrdiff_t>(i)) continue;
    for (std::size_t at = text.find(strings[i]); at != std::string::npos; at = text.find(strings[i], at + 1)) {
      found.emplace_back(at + strings[i].size(), i);
    }
  }
  std::ranges::sort(found);
  return found;
}

Occurrences find_in_parts(const StringSet& set, std::string_view text, std::size_t part_size) {
  Occurrences found;
  StringSet::State state = 0;
  for (std::size_t begin = 0; begin < text.size(); begin += part_size) {
    const std::string part(text.substr(begin, part_size));
    for (std::size_t offset = 0; set.advance(part, offset, state);) {
      set.for_each_ending(state, [&](std::size_t index, std::size_t) { found.emplace_back(begin + offset, index); });
    }
  }
  std::ranges::sort(found);
  return found;
}

TEST(StringSet, FindsWhatANaiveSearchFindsInPartsOfAnySize) {
  for (unsigned seed = 0; seed < 90; ++seed) {
    std::mt19937 random(seed);
    const unsigned alphabet = std::array{2U, 40U, 256U}[seed % 3];
    const bool ignore_case = seed % 4 == 0;
    std::string text(3000, '\0');
    for (char& byte : text) byte = static_cast<char>('A' + random() % alphabet);
    std::vector<std::string> strings(1 + random() % 250);
    for (std::string& string : strings) {
      string = text.substr(random() % 2900, 1 + seed % 14 + random() % 20);
      if (random() % 2 == 0) string[random() % string.size()] ^= 0x20;
    }
    const StringSet set(std::vector<std::string_view>(strings.begin(), strings.end()), ignore_case);
    const Occurrences expected = find_naively(text, strings, ignore_case);
    for (const std::size_t part_size : {1, 29, 3000}) {
      ASSERT_EQ(find_in_parts(set, text, part_size), expected) << "seed " << seed << ", parts of " << part_size;
    }
  }
}

TEST(StringSet, GivesTheLongestStringThatATextStartsWith) {
  const StringSet set(std::vector<std::string_view>{"ab", "abcd", "b"});
  EXPECT_EQ(set.longest_prefix("abcde"), 4);
  EXPECT_EQ(set.longest_prefix("abc"), 2);
  EXPECT_EQ(set.longest_prefix("a"), std::nullopt);
  EXPECT_EQ(set.longest_prefix("cab"), std::nullopt);
}

}  // namespace
}  // namespace vfarch::search
