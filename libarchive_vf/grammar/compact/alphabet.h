#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "grammar/phrase_book.h"

namespace vfarch::grammar {

/// The symbols that one segment's parse may use: some of a grammar's leaves, and then its rules. They are numbered
/// afresh from 0, so that what a parse looks up about them lies close together. Immutable.
class Alphabet {
 public:
  /// `leaves` rise, and start with the single bytes.
  Alphabet(const Grammar& grammar, const format::Dictionary& dictionary, std::vector<Symbol> leaves);

  Symbol size() const { return static_cast<Symbol>(entries_.size()); }
  Symbol first_rule() const { return first_rule_; }
  const GreedyParser& parser() const { return parser_; }

  /// Its number in the grammar.
  Symbol original(Symbol symbol) const { return originals_[symbol]; }

  std::uint32_t length(Symbol symbol) const { return entries_[symbol].length; }

  /// The longest other symbol that this one starts with. Not for a single byte.
  Symbol shorter(Symbol symbol) const { return entries_[symbol].shorter; }

  /// The first symbol with the same phrase, which is the only one that parser() finds.
  Symbol first_equal(Symbol symbol) const { return symbol < first_rule_ ? symbol : equals_[symbol - first_rule_]; }

 private:
  struct Entry {
    std::uint32_t shorter : 24;
    std::uint32_t length : 8;
  };

  Alphabet(const Spelling& spelling, Symbol leaf_count, std::vector<Symbol> leaves);

  Symbol first_rule_;
  std::vector<Symbol> originals_;
  GreedyParser parser_;
  std::vector<Entry> entries_;
  std::vector<Symbol> equals_;  ///< For each rule.
};

}  // namespace vfarch::grammar
