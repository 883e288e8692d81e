#include "grammar/methods/replace.h"

#include <algorithm>

#include "grammar/methods/byte_leaves.h"
#include "grammar/methods/gapped_text.h"

namespace vfarch::grammar {
namespace {

using Position = GappedText::Position;

}  // namespace

RuleSet::RuleSet(std::vector<Rule> rules)
    : rules_(std::move(rules)), symbols_(rules_, kByteLeaves), heights_(kByteLeaves) {
  for (const Rule& rule : rules_) heights_.push_back(std::max(height(rule.left), height(rule.right)) + 1);
}

std::vector<Symbol> replace_offline(const RuleSet& rules, std::string_view bytes) {
  GappedText text(byte_leaves(bytes));
  // A pair's occurrences all arise in one pass, so each list is in the order of the text.
  std::vector<std::vector<Position>> occurrences(rules.rules().size());
  const auto note = [&](Position at) {
    const Symbol rule = rules.find({text[at], text[text.next(at)]});
    if (rule != PairTable::kAbsent) occurrences[rule - kByteLeaves].push_back(at);
  };
  for (Position at = GappedText::kFirst; at < bytes.size(); ++at) note(at);
  for (Symbol index = 0; index < occurrences.size(); ++index) {
    for (const Position at : std::exchange(occurrences[index], {})) {
      if (!text.holds(at, rules.rules()[index])) continue;
      text.merge(at, kByteLeaves + index);
      note(text.previous(at));
      note(at);
    }
  }
  return text.symbols();
}

void SemiOnlineReplacer::add(std::string_view bytes, std::vector<Symbol>& output) {
  for (const char byte : bytes) offer(static_cast<unsigned char>(byte), output);
}

void SemiOnlineReplacer::finish(std::vector<Symbol>& output) {
  while (!buffer_.empty() && buffer_.back().best_rule != PairTable::kAbsent) offer(replace_best(), output);
  flush(output);
}

// A symbol can only grow higher. So when the next one is at least as high as the buffer's last, nothing to the right
// can take that last symbol except the rule for these two, and the buffer's best pair is certain unless that rule
// outranks it. The paper's Lemma 2 leaves out the condition on the heights, which line 15 of its algorithm has.
void SemiOnlineReplacer::offer(Symbol symbol, std::vector<Symbol>& output) {
  for (;;) {
    Entry entry{symbol};
    if (!buffer_.empty()) {
      const Entry last = buffer_.back();
      const Symbol rule = rules_.find({last.symbol, symbol});
      const bool closed = rules_.height(last.symbol) <= rules_.height(symbol);
      if (rule < last.best_rule) {
        entry = {symbol, rule, static_cast<std::uint32_t>(buffer_.size() - 1)};
      } else if (!closed) {
        entry = {symbol, last.best_rule, last.best_at};
      } else if (last.best_rule == PairTable::kAbsent) {
        flush(output);
      } else {
        waiting_.push_back(symbol);
        symbol = replace_best();
        continue;
      }
    }
    buffer_.push_back(entry);
    if (waiting_.empty()) return;
    symbol = waiting_.back();
    waiting_.pop_back();
  }
}

// Heights fall strictly after the best pair, so fewer symbols than the greatest height move to `waiting_`. Phrases are
// short here, and this stack with its running minimum does the work of the paper's list and segment tree.
Symbol SemiOnlineReplacer::replace_best() {
  const Entry last = buffer_.back();
  for (; buffer_.size() > last.best_at + 2; buffer_.pop_back()) waiting_.push_back(buffer_.back().symbol);
  buffer_.resize(last.best_at);
  return last.best_rule;
}

void SemiOnlineReplacer::flush(std::vector<Symbol>& output) {
  for (const Entry& entry : buffer_) output.push_back(entry.symbol);
  buffer_.clear();
}

}  // namespace vfarch::grammar
