// The SLP-index (Claude and Navarro), with a backward search over the final sequence. slp_layout.h defines numbers,
// ranks, columns and rows.
//
// Each occurrence of two or more bytes is found at exactly one *split* of the string into a head and a tail:
//
// - If it lies inside the phrase of one symbol of the sequence, it crosses the middle of one lowest rule. That rule's
//   left child ends with the head, and its right child starts with the tail. Those rules are a rectangle of numbers
//   and columns, and each stands for as many occurrences as it has uses.
// - Otherwise the split is at the first boundary that it crosses. The symbol before that boundary ends with the head,
//   and the text after it starts with the tail.
//
// The rows whose text starts with the tail are found from the last split to the first. Either their first symbol
// starts with the whole tail, or it is a shorter symbol, and they are one step back from the rows of a later split.

#include "search/self/slp_search.h"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "search/self/slp_layout.h"

namespace vfarch::search {
namespace {

using format::Interval;

class SlpSearch final : public ShardSearch {
 public:
  explicit SlpSearch(format::Directory& directory) : layout_(directory) {}

  std::uint64_t count(std::string_view sought) override {
    return sought.size() == 1 ? layout_.byte_counts[static_cast<std::uint8_t>(sought[0])] : search(sought, nullptr);
  }

  void locate(std::string_view sought, const Visitor& visit) override {
    if (sought.size() == 1) return visit_uses(find<Direction::backwards>(sought).begin, 0, visit);
    search(sought, &visit);
  }

 private:
  struct Comparison {
    int order = 0;  ///< 0 if the phrase starts with the string, in the direction of reading. Below 0 if it sorts first.
    std::uint32_t common = 0;
  };

  struct Parent {
    std::uint32_t number;
    std::uint32_t offset;  ///< Of the child in its phrase.
  };

  /// What is known about the split in hand.
  struct Split {
    std::string_view head;
    std::optional<Interval> ending;  ///< The symbols that end with the head, once they have been needed.
    bool has_suffixes = false;
  };

  /// The phrase and the text are known to have their first `known` bytes in common.
  template <Direction kDirection>
  Comparison compare(std::uint64_t number, std::string_view text, std::uint32_t known = 0) const {
    constexpr bool kForwards = kDirection == Direction::forwards;
    std::array<std::uint16_t, SlpGrammar::kMaxPhrase> later;
    std::size_t depth = 0;
    for (std::uint32_t common = 0;; number = later[--depth]) {
      SlpLayout::Symbol symbol = layout_.symbol(number);
      for (; symbol.length > 1 && common + symbol.length > known;
           symbol = layout_.symbol(kForwards ? symbol.left : symbol.right)) {
        format::require(depth < later.size(), "a rule of the self-index is too deep");
        later[depth++] = static_cast<std::uint16_t>(kForwards ? symbol.right : symbol.left);
      }
      const auto byte = static_cast<std::uint8_t>(text[kForwards ? common : text.size() - 1 - common]);
      if (common >= known && symbol.left != byte) return {static_cast<int>(symbol.left) - byte, common};
      common += symbol.length;
      if (common >= text.size()) return {0, common};
      if (depth == 0) return {-1, common};
    }
  }

  /// The ranks of the symbols that start with `text`, or backwards the numbers of those that end with it. If there are
  /// none, the interval begins where they would be.
  template <Direction kDirection>
  Interval find(std::string_view text) const {
    constexpr bool kForwards = kDirection == Direction::forwards;
    const format::PackedArray& keys = kForwards ? layout_.forward_keys : layout_.backward_keys;
    const auto key_count = static_cast<std::uint32_t>(keys.size());
    const std::uint64_t least = phrase_key(text, kDirection);
    const std::uint64_t most = text.size() >= sizeof least ? least : phrase_key(text, kDirection, UINT8_MAX);
    const auto is_within = [&](std::uint32_t i) { return keys[i] <= most; };
    const auto first = format::first_not_before(0U, key_count, [&](std::uint32_t i) { return keys[i] < least; });
    const auto last =
        first < key_count && is_within(first) ? format::first_not_before(first, key_count, is_within) : first;

    // A phrase between two others has at least as much in common with the text as both of those.
    std::uint32_t common_below = 0;
    std::uint32_t common_above = 0;
    const auto order = [&](std::uint32_t i, std::uint32_t known) {
      const auto [side, common] = compare<kDirection>(kForwards ? layout_.by_rank[i] : i, text, known);
      if (side != 0) (side < 0 ? common_below : common_above) = common;
      return side;
    };
    Interval found{first == 0 ? 0 : (first - 1) * SlpLayout::kKeyStep + 1,
                   std::min(layout_.symbol_count(), last * SlpLayout::kKeyStep)};
    while (!found.empty()) {
      const std::uint32_t middle = found.begin + found.size() / 2;
      const int side = order(middle, std::min(common_below, common_above));
      if (side == 0) {
        return {
            format::first_not_before(found.begin, middle, [&](std::uint32_t i) { return order(i, common_below) < 0; }),
            format::first_not_before(middle + 1, found.end,
                                     [&](std::uint32_t i) { return order(i, common_above) == 0; })};
      }
      found = side < 0 ? Interval{middle + 1, found.end} : Interval{found.begin, middle};
    }
    return found;
  }

  Interval ending(Split& split) const {
    if (!split.ending) split.ending = find<Direction::backwards>(split.head);
    return *split.ending;
  }

  /// The numbers of the shorter symbols that the head ends with, rising. All are suffixes of the symbol that sorts just
  /// before the head.
  std::span<const std::uint16_t> suffixes(Split& split) {
    if (std::exchange(split.has_suffixes, true)) return suffixes_;
    suffixes_.clear();
    if (ending(split).begin == 0) return suffixes_;
    std::uint32_t number = ending(split).begin - 1;
    const std::uint32_t common = compare<Direction::backwards>(number, split.head).common;
    for (std::uint32_t link = 1; link != 0; link = layout_.suffix_links[number], number -= link) {
      if (layout_.symbol(number).length <= common) suffixes_.push_back(static_cast<std::uint16_t>(number));
    }
    std::ranges::reverse(suffixes_);
    return suffixes_;
  }

  std::uint64_t search(std::string_view sought, const Visitor* visit) {
    // A step back is at most a phrase long, so the rows of that many splits wait at a time.
    for (std::vector<Interval>& rows : waiting_) rows.clear();
    std::uint64_t total = 0;
    std::size_t earliest = sought.size() - std::min<std::size_t>(sought.size(), SlpGrammar::kMaxPhrase);
    for (std::size_t at = sought.size() - 1; at > 0 && at >= earliest; --at) {
      Split split{sought.substr(0, at)};
      std::vector<Interval>& rows = waiting_[at % waiting_.size()];
      if (layout_.may_start_a_phrase(sought.substr(at))) {
        if (const Interval ranks = find<Direction::forwards>(sought.substr(at)); !ranks.empty()) {
          rows.push_back({layout_.first_rows[ranks.begin], layout_.first_rows[ranks.end]});
          if (sought.size() <= SlpGrammar::kMaxPhrase) total += search_rules(split, ranks, visit);
        }
      }
      if (!rows.empty()) earliest = at - std::min<std::size_t>(at, SlpGrammar::kMaxPhrase);
      for (const Interval some : rows) {
        total += some.size() <= 2 ? search_few_rows(split, some, visit) : search_rows(split, some, visit);
      }
      rows.clear();
    }
    return total;
  }

  std::uint64_t search_rules(Split& split, Interval ranks, const Visitor* visit) {
    const Interval columns{layout_.first_columns[ranks.begin], layout_.first_columns[ranks.end]};
    if (columns.empty() || ending(split).empty()) return 0;
    const Interval lefts = ending(split);
    std::uint64_t total = 0;
    for (std::uint32_t column = columns.begin; column < columns.end; ++column) {
      const std::uint64_t left = layout_.column_lefts[column];
      if (left - lefts.begin >= lefts.size()) continue;
      total += layout_.column_uses[column];
      if (visit == nullptr) continue;
      visit_uses(static_cast<std::uint32_t>(layout_.column_rules[column]),
                 layout_.symbol(left).length - split.head.size(), *visit);
    }
    return total;
  }

  /// Lets rows that have the symbol `number` before them wait for the split that is one such symbol earlier.
  void step_back(const Split& split, std::uint32_t number, std::uint32_t length, Interval bottom) {
    format::require(length != 0 && length < split.head.size(), format::kShardOutOfRange);
    const std::uint32_t row = layout_.row_before(number, bottom.begin);
    waiting_[(split.head.size() - length) % waiting_.size()].push_back({row, row + bottom.size()});
  }

  /// Looks at each row's own symbol, which is quicker than finding all symbols that would fit.
  std::uint64_t search_few_rows(const Split& split, Interval rows, const Visitor* visit) {
    std::uint64_t total = 0;
    for (std::uint32_t row = rows.begin; row < rows.end; ++row) {
      const auto [number, bottom] = layout_.rows.at(row);
      if (number >= layout_.symbol_count()) continue;
      const auto [order, common] = compare<Direction::backwards>(number, split.head);
      if (order == 0) {
        ++total;
        if (visit != nullptr) (*visit)(position_of(row) - split.head.size());
      } else if (common == layout_.symbol(number).length) {
        step_back(split, number, common, {bottom, bottom + 1});
      }
    }
    return total;
  }

  std::uint64_t search_rows(Split& split, Interval rows, const Visitor* visit) {
    const Interval numbers = ending(split);
    layout_.rows.follow_each(rows, suffixes(split), [&](std::uint32_t number, Interval bottom) {
      step_back(split, number, layout_.symbol(number).length, bottom);
    });
    if (numbers.empty()) return 0;
    if (visit != nullptr) {
      layout_.rows.report(rows, numbers, [&](std::uint32_t number, Interval bottom) {
        visit_places(number, bottom, layout_.symbol(number).length - split.head.size(), *visit);
      });
    }
    return layout_.rows.count(rows, numbers);
  }

  /// Steps back to a boundary whose position is stored.
  std::uint64_t position_of(std::uint32_t row) const {
    std::uint64_t distance = 0;
    for (std::uint32_t step = 0; step < SlpLayout::kSampleStep; ++step) {
      const std::uint32_t end = layout_.first_samples[row / SlpLayout::kSampleRows + 1];
      for (std::uint32_t i = layout_.first_samples[row / SlpLayout::kSampleRows]; i < end; ++i) {
        const std::uint64_t sample = layout_.samples[i];
        if (sample % SlpLayout::kSampleRows == row % SlpLayout::kSampleRows) return (sample >> 8) + distance;
      }
      const auto [number, bottom] = layout_.rows.at(row);
      distance += number == layout_.symbol_count() ? 1 : layout_.symbol(number).length;
      row = layout_.row_before(number, bottom);
    }
    format::damaged("the self-index lacks a position");
  }

  /// Visits the byte at `offset` in those places of a symbol in the sequence that lie at `bottom`.
  void visit_places(std::uint32_t number, Interval bottom, std::uint64_t offset, const Visitor& visit) const {
    for (std::uint32_t place = bottom.begin; place < bottom.end; ++place) {
      visit(position_of(layout_.row_before(number, place)) + offset);
    }
  }

  /// Visits the byte at `offset` in each use of a symbol: in the sequence, and inside the rules above it.
  void visit_uses(std::uint32_t number, std::uint64_t offset, const Visitor& visit) {
    if (parents_.empty()) find_parents();
    format::require(number < parents_.size(), format::kShardOutOfRange);
    visit_places(number, layout_.rows.follow({0, layout_.rows.size()}, number), offset, visit);
    for (const Parent parent : parents_[number]) visit_uses(parent.number, offset + parent.offset, visit);
  }

  /// The shard does not store them, because only locating needs them, and that costs far more than this.
  void find_parents() {
    std::vector<std::vector<Parent>> parents(layout_.symbol_count());
    for (std::uint32_t number = 0; number < parents.size(); ++number) {
      const auto [length, left, right] = layout_.symbol(number);
      if (length <= 1) continue;
      const std::uint32_t middle = layout_.symbol(left).length;
      format::require(middle < length && layout_.symbol(right).length < length,
                      "a rule of the self-index is malformed");
      parents[left].push_back({number, 0});
      parents[right].push_back({number, middle});
    }
    parents_ = std::move(parents);
  }

  const SlpLayout layout_;
  std::array<std::vector<Interval>, SlpGrammar::kMaxPhrase + 1> waiting_;
  std::vector<std::uint16_t> suffixes_;
  std::vector<std::vector<Parent>> parents_;
};

}  // namespace

std::unique_ptr<ShardSearch> open_slp_search(format::Directory& directory) {
  return std::make_unique<SlpSearch>(directory);
}

}  // namespace vfarch::search
