#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "grammar/grammar.h"
#include "grammar/methods/pair_table.h"

namespace vfarch::grammar {

/// Rules over bytes, made ready for rewriting other texts. Rule i is the symbol kByteLeaves + i, and outranks the
/// rules after it. Threads may share one.
class RuleSet {
 public:
  /// Each rule's children must be smaller symbols.
  explicit RuleSet(std::vector<Rule> rules);

  const std::vector<Rule>& rules() const { return rules_; }

  /// The rule for a pair, or PairTable::kAbsent.
  Symbol find(Rule pair) const { return symbols_.find(pair); }

  /// 0 for a byte.
  std::uint32_t height(Symbol symbol) const { return heights_[symbol]; }

 private:
  std::vector<Rule> rules_;
  PairTable symbols_;
  std::vector<std::uint32_t> heights_;
};

/// Applies each rule in turn to the whole text, from left to right, as Re-Pair did to the text that it made them from.
/// It takes linear time, and about 20 bytes for each byte of the text, which must be shorter than 2 GiB.
std::vector<Symbol> replace_offline(const RuleSet& rules, std::string_view text);

/// Masaki and Kida's SemiOnlineReplace: the symbols of replace_offline() for left-tall rules, from a text that arrives
/// in pieces, through a buffer of at most (rules + greatest height + 1) symbols.
class SemiOnlineReplacer {
 public:
  /// The rules must be left-tall, and outlive this.
  explicit SemiOnlineReplacer(const RuleSet& rules) : rules_(rules) {}

  /// Appends to `output` the symbols that no later byte can change.
  void add(std::string_view bytes, std::vector<Symbol>& output);

  /// Appends the rest, and is ready for another text.
  void finish(std::vector<Symbol>& output);

  std::size_t buffered() const { return buffer_.size(); }

 private:
  struct Entry {
    Symbol symbol = 0;
    Symbol best_rule = PairTable::kAbsent;  ///< The first in rank among the buffer's pairs that end here or before.
    std::uint32_t best_at = 0;              ///< Where its leftmost occurrence starts.
  };

  void offer(Symbol symbol, std::vector<Symbol>& output);
  Symbol replace_best();
  void flush(std::vector<Symbol>& output);

  const RuleSet& rules_;
  std::vector<Entry> buffer_;    ///< Nothing in it is decided yet. Its heights never rise.
  std::vector<Symbol> waiting_;  ///< What follows the buffer, last first, while a replacement is being worked through.
};

}  // namespace vfarch::grammar
