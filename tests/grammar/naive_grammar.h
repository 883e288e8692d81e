#pragma once

#include <algorithm>
#include <random>
#include <string>
#include <vector>

#include "grammar/grammar.h"

namespace vfarch::test {

using Symbols = std::vector<grammar::Symbol>;

/// One pass from left to right.
inline Symbols replace_pair(const Symbols& text, grammar::Rule pair, grammar::Symbol symbol) {
  Symbols replaced;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const bool found = at + 1 < text.size() && text[at] == pair.left && text[at + 1] == pair.right;
    replaced.push_back(found ? symbol : text[at]);
    if (found) ++at;
  }
  return replaced;
}

inline Symbols leaves_of(const grammar::Grammar& grammar, const Symbols& symbols) {
  Symbols leaves;
  for (Symbols stack(symbols.rbegin(), symbols.rend()); !stack.empty();) {
    const grammar::Symbol symbol = stack.back();
    stack.pop_back();
    if (grammar.is_rule(symbol)) {
      stack.push_back(grammar.rule(symbol).right);
      stack.push_back(grammar.rule(symbol).left);
    } else {
      leaves.push_back(symbol);
    }
  }
  return leaves;
}

/// A few letters, in runs and in copies of earlier passages, so that pairs overlap and tie at every height.
inline std::string tangled_text(std::size_t size, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const std::uint64_t letters = 2 + seed % 3;
  std::string text;
  while (text.size() < size) {
    const std::uint64_t choice = random() % 8;
    if (choice == 0 && !text.empty()) {
      const std::size_t distance = 1 + random() % std::min<std::size_t>(text.size(), 12);
      for (std::uint64_t left = random() % 30; left > 0; --left) text += text[text.size() - distance];
    } else {
      const std::size_t run = choice == 1 ? 1 + random() % 9 : 1;
      text.append(run, static_cast<char>('a' + random() % letters));
    }
  }
  text.resize(size);
  return text;
}

}  // namespace vfarch::test
