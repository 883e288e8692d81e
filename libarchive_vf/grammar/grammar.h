#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace vfarch::grammar {

/// A leaf or a rule. Leaves are the phrases of a dictionary, whose first 256 are the single bytes.
using Symbol = std::uint32_t;
inline constexpr Symbol kNoSymbol = UINT32_MAX;

inline constexpr Symbol kByteLeaves = 256;

struct Rule {
  Symbol left = 0;
  Symbol right = 0;

  bool operator==(const Rule&) const = default;
};

/// A text as a sequence of symbols, each of which expands to a phrase. Every method of packing makes one. Rule i is the
/// symbol leaf_count + i, and its two children are smaller symbols.
struct Grammar {
  Symbol leaf_count = kByteLeaves;
  std::vector<Rule> rules;
  std::vector<Symbol> sequence;

  Symbol symbol_count() const { return leaf_count + static_cast<Symbol>(rules.size()); }
  bool is_rule(Symbol symbol) const { return symbol >= leaf_count; }
  const Rule& rule(Symbol symbol) const { return rules[symbol - leaf_count]; }
};

/// The length in bytes of each leaf's phrase.
using LeafLengths = std::span<const std::uint8_t>;

}  // namespace vfarch::grammar
