// Builds the arrays of an SLP shard from its grammar, and reads the grammar back from them. slp_layout.h says what each
// array holds. Nearly all the work is sorting: the symbols by their phrases in both directions, and the boundaries of
// the sequence by the text that follows them.

#include "search/self/slp_layout.h"

#include <algorithm>
#include <numeric>

#include "grammar/phrase_book.h"
#include "search/self/suffix_sort.h"

namespace vfarch::search {
namespace {

using grammar::Symbol;

/// Turns counts into the number of all that come before each, starting from `first`, and adds an entry for the end.
void accumulate(std::vector<std::uint32_t>& counts, std::uint32_t first = 0) {
  counts.push_back(0);
  std::exclusive_scan(counts.begin(), counts.end(), counts.begin(), first);
}

/// The bytes of a key.
constexpr std::size_t kKeySize = sizeof(std::uint64_t);

/// Where the phrases that start like `text` are in a table of the longest with `size` entries.
std::uint64_t key_slot(std::string_view text, std::uint64_t size) {
  constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  return (phrase_key(text, Direction::forwards) * kGoldenRatio >> 32) * size >> 32;
}

class SlpWriter {
 public:
  SlpWriter(format::ArrayWriter& writer, SlpGrammar slp)
      : writer_(writer),
        rules_(std::move(slp.rules)),
        sequence_(std::move(slp.sequence)),
        phrases_(rules_, format::Dictionary::bytes_only()),
        uses_(rules_.symbol_count()) {}

  void write() {
    order_symbols();
    write_symbols();
    write_columns();
    write_rows();
    write_longest_phrases();
  }

 private:
  std::uint32_t count() const { return static_cast<std::uint32_t>(by_rank_.size()); }

  /// Leaves out the rules that the text does not use.
  void order_symbols() {
    for (const std::uint16_t symbol : sequence_) {
      if (symbol != SlpGrammar::kSeparator) ++uses_[symbol];
    }
    for (Symbol symbol = rules_.symbol_count(); symbol-- > 0;) {
      if (uses_[symbol] != 0 || !rules_.is_rule(symbol)) by_rank_.push_back(symbol);
      if (!rules_.is_rule(symbol)) continue;
      uses_[rules_.rule(symbol).left] += uses_[symbol];
      uses_[rules_.rule(symbol).right] += uses_[symbol];
    }
    std::ranges::sort(by_rank_, {}, [&](Symbol symbol) { return phrases_[symbol]; });
    format::require(
        std::ranges::adjacent_find(by_rank_, {}, [&](Symbol one) { return phrases_[one]; }) == by_rank_.end(),
        "two symbols of the self-index have the same phrase");
    by_number_ = by_rank_;
    std::ranges::sort(by_number_, [&](Symbol a, Symbol b) {
      return std::lexicographical_compare(phrases_[a].rbegin(), phrases_[a].rend(), phrases_[b].rbegin(),
                                          phrases_[b].rend(), std::char_traits<char>::lt);
    });
    rank_[SlpGrammar::kSeparator] = number_[SlpGrammar::kSeparator] = static_cast<std::uint16_t>(count());
    for (std::uint32_t i = 0; i < count(); ++i)
      rank_[by_rank_[i]] = number_[by_number_[i]] = static_cast<std::uint16_t>(i);
  }

  void write_keys(std::span<const Symbol> order, Direction direction) {
    writer_.add_packed(format::divide_up(count(), SlpLayout::kKeyStep),
                       [&](std::size_t i) { return phrase_key(phrases_[order[i * SlpLayout::kKeyStep]], direction); });
  }

  void write_symbols() {
    writer_.add_packed(count(), [&](std::size_t number) -> std::uint64_t {
      const Symbol symbol = by_number_[number];
      if (!rules_.is_rule(symbol)) return symbol << 8 | 1;
      const auto [left, right] = rules_.rule(symbol);
      return std::uint64_t{number_[right]} << 24 | std::uint64_t{number_[left]} << 8 | phrases_[symbol].size();
    });
    writer_.add_packed(count(), [&](std::size_t rank) { return number_[by_rank_[rank]]; });
    write_keys(by_rank_, Direction::forwards);
    write_keys(by_number_, Direction::backwards);
    std::vector<std::uint32_t> links(count());
    std::vector<std::uint32_t> suffixes;
    for (std::uint32_t number = 0; number < count(); ++number) {
      while (!suffixes.empty() && !phrases_[by_number_[number]].ends_with(phrases_[by_number_[suffixes.back()]])) {
        suffixes.pop_back();
      }
      if (!suffixes.empty()) links[number] = number - suffixes.back();
      suffixes.push_back(number);
    }
    writer_.add_framed(count(), [&](std::size_t number) { return links[number]; });
    writer_.add_packed(grammar::kByteLeaves, [&](std::size_t byte) { return uses_[byte]; });
  }

  void write_columns() {
    std::vector<Symbol> columns = by_number_;
    std::erase_if(columns, [&](Symbol symbol) { return !rules_.is_rule(symbol); });
    std::ranges::stable_sort(columns, {}, [&](Symbol symbol) { return rank_[rules_.rule(symbol).right]; });
    std::vector<std::uint32_t> firsts(count());
    for (const Symbol symbol : columns) ++firsts[rank_[rules_.rule(symbol).right]];
    accumulate(firsts);
    writer_.add_framed(firsts.size(), [&](std::size_t rank) { return firsts[rank]; });
    writer_.add_packed(columns.size(), [&](std::size_t i) { return number_[columns[i]]; });
    writer_.add_packed(columns.size(), [&](std::size_t i) { return number_[rules_.rule(columns[i]).left]; });
    writer_.add_framed(columns.size(), [&](std::size_t i) { return uses_[columns[i]]; });
  }

  /// The symbol before each row's boundary. It also notes the samples.
  std::vector<std::uint16_t> sort_rows() {
    std::vector<std::uint32_t> keys(sequence_.size() + 1);
    std::vector<std::uint32_t> positions;
    for (std::uint32_t i = 0, position = 0; i <= sequence_.size(); ++i) {
      if (i % SlpLayout::kSampleStep == 0) positions.push_back(position);
      if (i == sequence_.size()) break;
      keys[i] = rank_[sequence_[i]] + 1;
      position +=
          sequence_[i] == SlpGrammar::kSeparator ? 1 : static_cast<std::uint32_t>(phrases_[sequence_[i]].size());
    }
    const std::vector<std::uint32_t> boundaries = sort_suffixes(std::move(keys));
    std::vector<std::uint16_t> before(boundaries.size());
    first_samples_.resize(format::divide_up(boundaries.size(), SlpLayout::kSampleRows));
    for (std::size_t row = 0; row < boundaries.size(); ++row) {
      const std::uint32_t boundary = boundaries[row];
      before[row] = boundary == 0 ? static_cast<std::uint16_t>(count() + 1) : number_[sequence_[boundary - 1]];
      if (boundary % SlpLayout::kSampleStep != 0) continue;
      ++first_samples_[row / SlpLayout::kSampleRows];
      samples_.push_back(std::uint64_t{positions[boundary / SlpLayout::kSampleStep]} << 8 |
                         row % SlpLayout::kSampleRows);
    }
    accumulate(first_samples_);
    return before;
  }

  void write_rows() {
    std::vector<std::uint32_t> firsts(count() + 1);
    for (const std::uint16_t symbol : sequence_) ++firsts[rank_[symbol]];
    accumulate(firsts, 1);  // Row 0 is the end of the text.
    writer_.add_framed(count() + 1, [&](std::size_t rank) { return firsts[rank]; });

    std::vector<std::uint16_t> rows = sort_rows();
    format::add_wavelet_matrix(writer_, rows);
    std::vector<std::size_t> bottoms(count() + 2);
    for (std::size_t place = rows.size(); place-- > 0;) bottoms[rows[place]] = place;
    writer_.add_packed(count() + 1, [&](std::size_t number) {
      return rows.size() + firsts[number == count() ? number : rank_[by_number_[number]]] - bottoms[number];
    });
    writer_.add_framed(first_samples_.size(), [&](std::size_t i) { return first_samples_[i]; });
    writer_.add_packed(samples_.size(), [&](std::size_t i) { return samples_[i]; });
  }

  void write_longest_phrases() {
    std::vector<std::size_t> longest(count() / 2);
    for (const Symbol symbol : by_rank_) {
      if (phrases_[symbol].size() < kKeySize) continue;
      std::size_t& entry = longest[key_slot(phrases_[symbol], longest.size())];
      entry = std::max(entry, phrases_[symbol].size());
    }
    writer_.add_packed(longest.size(), [&](std::size_t slot) { return longest[slot]; });
  }

  format::ArrayWriter& writer_;
  const grammar::Grammar rules_;
  const std::vector<std::uint16_t> sequence_;
  const grammar::Spelling phrases_;
  std::vector<std::uint32_t> uses_;
  std::vector<Symbol> by_rank_;
  std::vector<Symbol> by_number_;
  std::vector<std::uint16_t> rank_ = std::vector<std::uint16_t>(SlpGrammar::kSeparator + 1);
  std::vector<std::uint16_t> number_ = rank_;
  std::vector<std::uint32_t> first_samples_;
  std::vector<std::uint64_t> samples_;
};

}  // namespace

std::uint64_t phrase_key(std::string_view phrase, Direction direction, std::uint8_t padding) {
  std::uint64_t key = 0;
  for (std::size_t i = 0; i < kKeySize; ++i) {
    const std::size_t at = direction == Direction::forwards ? i : phrase.size() - 1 - i;
    key = key << 8 | (i < phrase.size() ? static_cast<std::uint8_t>(phrase[at]) : padding);
  }
  return key;
}

void add_slp_layout(format::ArrayWriter& writer, SlpGrammar slp) { SlpWriter(writer, std::move(slp)).write(); }

SlpLayout::SlpLayout(format::Directory& directory)
    : symbols(directory),
      by_rank(directory),
      forward_keys(directory),
      backward_keys(directory),
      suffix_links(directory),
      byte_counts(directory),
      first_columns(directory),
      column_rules(directory),
      column_lefts(directory),
      column_uses(directory),
      first_rows(directory),
      rows(directory),
      row_shifts(directory),
      first_samples(directory),
      samples(directory),
      longest_phrases(directory) {
  format::require(
      symbols.size() <= SlpGrammar::kMaxSymbols && rows.size() > 0 && rows.size() <= format::kMaxShardText + 1,
      format::kShardOutOfRange);
}

bool SlpLayout::may_start_a_phrase(std::string_view text) const {
  return text.size() < kKeySize || (text.size() <= SlpGrammar::kMaxPhrase &&
                                    text.size() <= longest_phrases[key_slot(text, longest_phrases.size())]);
}

SlpGrammar SlpLayout::grammar() const {
  std::vector<std::uint32_t> by_length(symbol_count());
  std::iota(by_length.begin(), by_length.end(), 0);
  std::ranges::stable_sort(by_length, {}, [&](std::uint32_t number) { return symbol(number).length; });
  SlpGrammar slp;
  std::vector<std::uint16_t> renamed(symbol_count() + 1, SlpGrammar::kSeparator);
  for (const std::uint32_t number : by_length) {
    const auto [length, left, right] = symbol(number);
    format::require(length == 1 ? left < grammar::kByteLeaves
                                : length > 1 && length == symbol(left).length + symbol(right).length &&
                                      slp.rules.symbol_count() < SlpGrammar::kMaxSymbols,
                    "a rule of the self-index is malformed");
    renamed[number] = static_cast<std::uint16_t>(length == 1 ? left : slp.rules.symbol_count());
    if (length > 1) slp.rules.rules.push_back({renamed[left], renamed[right]});
  }
  // Row 0 is the end of the text, and each row leads to the one before it.
  for (std::uint32_t row = 0; slp.sequence.size() + 1 < rows.size();) {
    const auto [number, bottom] = rows.at(row);
    format::require(number <= symbol_count(), format::kShardOutOfRange);
    slp.sequence.push_back(renamed[number]);
    row = row_before(number, bottom);
  }
  std::ranges::reverse(slp.sequence);
  return slp;
}

}  // namespace vfarch::search
