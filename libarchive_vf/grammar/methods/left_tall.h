#pragma once

#include <string_view>
#include <vector>

#include "format/segment/dictionary.h"
#include "grammar/blocked.h"
#include "grammar/methods/replace.h"

namespace vfarch::grammar {

/// Left-tall Re-Pair's rules for a sample: at most `max_rules`, and as many as the VF stop rule keeps for `max_width`.
std::vector<Rule> train_left_tall(std::string_view sample, std::uint32_t max_rules, unsigned max_width);

/// Left-tall rules, as the shared dictionary of an archive, which holds their phrases alone. Immutable.
class LeftTallBook {
 public:
  LeftTallBook() : LeftTallBook(std::vector<Rule>()) {}

  /// No phrase may be longer than a dictionary's.
  explicit LeftTallBook(std::vector<Rule> rules);

  const format::Dictionary& dictionary() const { return dictionary_; }

  /// The rules that rewriting `text` uses at least `min_uses` times.
  std::vector<Rule> rules_in_use(std::string_view text, std::uint32_t min_uses) const;

  /// Rewrites `text` by SemiOnlineReplace and cuts it into segments without local rules, by the settings' width and
  /// segment size. The leaves are the phrases of dictionary().
  void build(std::string_view text, const BlockedSettings& settings, const SegmentSink& sink) const;

 private:
  std::vector<Symbol> rewrite(std::string_view text) const;

  RuleSet rules_;
  format::Dictionary dictionary_;
  std::vector<Symbol> phrase_numbers_;  ///< By symbol. The dictionary is sorted, which makes it smaller.
};

}  // namespace vfarch::grammar
