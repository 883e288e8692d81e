#include "grammar/methods/left_tall.h"

#include <algorithm>
#include <numeric>

#include "grammar/methods/byte_leaves.h"
#include "grammar/methods/re_pair.h"
#include "grammar/stop_rule.h"

namespace vfarch::grammar {

std::vector<Rule> train_left_tall(std::string_view sample, std::uint32_t max_rules, unsigned max_width) {
  const RePairLimits limits{.phrase_length = format::kMaxDictionaryPhrase,
                            .rules = std::min(max_rules, (1U << max_width) - kByteLeaves),
                            .left_tall = true};
  Grammar grammar = re_pair(byte_leaves(sample), kByteLengths, limits);
  // The alphabet keeps room for bytes that the sample lacks: one more symbol would widen every codeword.
  for (Symbol byte = 0; byte < kByteLeaves; ++byte) grammar.sequence.push_back(byte);
  apply_stop_rule(grammar, max_width);
  return std::move(grammar.rules);
}

std::vector<Symbol> LeftTallBook::rewrite(std::string_view text) const {
  std::vector<Symbol> symbols;
  SemiOnlineReplacer replacer(rules_);
  replacer.add(text, symbols);
  replacer.finish(symbols);
  return symbols;
}

std::vector<Rule> LeftTallBook::rules_in_use(std::string_view text, std::uint32_t min_uses) const {
  const Grammar grammar{.rules = rules_.rules(), .sequence = rewrite(text)};
  const std::vector<std::uint32_t> uses = occurrences(grammar);

  // A child is used at least as often as its rule.
  std::vector<Symbol> renamed(grammar.symbol_count());
  std::iota(renamed.begin(), renamed.end(), 0);
  std::vector<Rule> kept;
  for (Symbol symbol = kByteLeaves; symbol < grammar.symbol_count(); ++symbol) {
    if (uses[symbol] < min_uses) continue;
    renamed[symbol] = kByteLeaves + static_cast<Symbol>(kept.size());
    kept.push_back({renamed[grammar.rule(symbol).left], renamed[grammar.rule(symbol).right]});
  }
  return kept;
}

LeftTallBook::LeftTallBook(std::vector<Rule> rules) : rules_(std::move(rules)), phrase_numbers_(kByteLeaves) {
  const Spelling spelling({.rules = rules_.rules()}, format::Dictionary::bytes_only());
  const auto phrases = spelling.phrases().subspan(kByteLeaves);
  std::vector<std::string_view> sorted(phrases.begin(), phrases.end());
  std::ranges::sort(sorted);
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
  dictionary_ = format::Dictionary(sorted);
  std::iota(phrase_numbers_.begin(), phrase_numbers_.end(), 0);
  for (const std::string_view phrase : phrases) {
    phrase_numbers_.push_back(kByteLeaves +
                              static_cast<Symbol>(std::ranges::lower_bound(sorted, phrase) - sorted.begin()));
  }
}

void LeftTallBook::build(std::string_view text, const BlockedSettings& settings, const SegmentSink& sink) const {
  // Without local rules a longer segment gains next to nothing, and its first read waits for a longer index.
  constexpr std::size_t kDefaultSegmentSize = 1U << 20;
  const std::size_t max_length = settings.segment_size != 0 ? settings.segment_size : kDefaultSegmentSize;
  const std::vector<Symbol> symbols = rewrite(text);
  for (auto symbol = symbols.begin(); symbol != symbols.end();) {
    Grammar segment{.leaf_count = dictionary_.size()};
    std::vector<bool> is_used(dictionary_.size());
    std::size_t length = 0;
    for (std::size_t room = std::size_t{1} << settings.width; symbol != symbols.end() && length < max_length;
         ++symbol) {
      const Symbol phrase = phrase_numbers_[*symbol];
      if (!is_used[phrase] && room-- == 0) break;
      is_used[phrase] = true;
      segment.sequence.push_back(phrase);
      length += dictionary_.phrase(phrase).size();
    }
    sink(segment, length);
  }
}

}  // namespace vfarch::grammar
