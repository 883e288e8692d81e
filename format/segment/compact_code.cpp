#include "format/segment/compact_code.h"

#include <algorithm>

#include "format/base/gap_list.h"
#include "format/base/packed_bits.h"
#include "format/segment/segment.h"

namespace vfarch::format {
namespace {

static_assert(kMaxDictionarySize * kMaxDictionaryPhrase <= 1U << 23 && kMaxCompactRules * kMaxPhrase < 1U << 23);

void add_class(BoxTable& boxes, std::uint32_t first, std::uint32_t size, unsigned bits) {
  for (std::uint32_t done = 0; done < size; done += 1U << bits) boxes.add_symbols(first + done, bits);
}

/// Number i is at least i, so the list holds what is left after taking i away.
void put_members(std::string& out, std::vector<std::uint32_t> numbers) {
  put_varint(out, numbers.size());
  for (std::uint32_t i = 0; i < numbers.size(); ++i) numbers[i] -= i;
  if (!numbers.empty()) put_gap_list(out, numbers);
}

/// Writes the spans of the members, at most `room`, and returns how many there are.
std::uint32_t take_members(Kernel kernel, Fields& in, std::span<const PhraseSpan> all, std::uint32_t room,
                           PhraseSpan* out) {
  const std::uint64_t count = in.varint();
  if (count > room) in.fail("has classes that disagree with its count of symbols");
  if (count > all.size()) in.fail("names a missing symbol");
  if (count != 0) take_gap_list(kernel, in, count, static_cast<std::uint32_t>(all.size() - count + 1), out);
  for (std::uint32_t i = 0; i < count; ++i) out[i] = all[out[i] + i];
  return static_cast<std::uint32_t>(count);
}

}  // namespace

std::vector<std::string> put_compact_code(std::string& head, const CompactCode& code) {
  BoxTable boxes;
  std::uint32_t symbols = 0;
  std::string classes;
  for (const SymbolClass& one : code.classes) {
    put<std::uint8_t>(classes, one.bits);
    put_members(classes, one.phrases);
    put_members(classes, one.rules);
    const auto size = static_cast<std::uint32_t>(one.phrases.size() + one.rules.size());
    add_class(boxes, symbols, size, one.bits);
    symbols += size;
  }
  require(symbols <= kMaxCompactSymbols && symbols + code.codewords.size() < kMaxEntries,
          "a segment has too many symbols and codewords");
  put<std::uint32_t>(head, symbols);
  head += classes;
  put_box_trees(head, code.trees);
  for (const CopyBox& box : boxes_of(code.trees)) boxes.add_copies(box);

  std::vector<std::string> pages;
  for (std::size_t first = 0; first < code.codewords.size(); first += kPageCodewords) {
    const std::size_t count = std::min<std::size_t>(kPageCodewords, code.codewords.size() - first);
    put_page(pages.emplace_back(), boxes, {&code.codewords[first], count}, {&code.operands[first], count});
    put<std::uint16_t>(head, pages.back().size() - count);
  }
  return pages;
}

CompactHead::CompactHead(Kernel kernel, Fields& in, std::uint32_t codeword_count, std::uint32_t body_size,
                         Grammar grammar, const Dictionary& dictionary, Pool& pool)
    : dictionary_text_(dictionary.text()) {
  const std::size_t size_before = in.rest().size();
  symbol_count_ = in.take<std::uint32_t>();
  if (symbol_count_ == 0 || symbol_count_ > kMaxCompactSymbols || symbol_count_ + codeword_count >= kMaxEntries) {
    in.fail("has a count of symbols out of range");
  }
  const std::vector<PhraseSpan> rules = spell_rules(grammar, dictionary);
  take_classes(kernel, in, dictionary.spans(), rules, pool);
  classes_size_ = static_cast<std::uint32_t>(size_before - in.rest().size());
  for (const CopyBox& box : boxes_of(take_box_trees(in))) boxes_.add_copies(box);
  take_page_sizes(in, codeword_count, body_size);
}

std::vector<PhraseSpan> CompactHead::spell_rules(Grammar grammar, const Dictionary& dictionary) {
  std::vector<PhraseSpan> spans(grammar.rules.size());
  const auto span_of = [&](LocalSymbol child) {
    return child < grammar.imports.size() ? grammar.imports[child] : spans[child - grammar.imports.size()];
  };
  std::uint32_t size = 0;
  for (std::size_t i = 0; i < spans.size(); ++i) {
    const std::uint32_t length =
        span_length(span_of(left_child(grammar.rules[i]))) + span_length(span_of(right_child(grammar.rules[i])));
    spans[i] = phrase_span(size, length) | kInRuleText;
    size += length;
  }
  rule_text_.resize(size + kMaxDictionaryPhrase);
  char* out = rule_text_.data();
  for (const RulePair rule : grammar.rules) {
    for (const PhraseSpan child : {span_of(left_child(rule)), span_of(right_child(rule))}) {
      const char* const text = (child & kInRuleText) != 0 ? rule_text_.data() : dictionary.text();
      out = std::copy_n(text + span_offset(child & ~kInRuleText), span_length(child), out);
    }
  }
  return spans;
}

void CompactHead::take_classes(Kernel kernel, Fields& in, std::span<const PhraseSpan> phrases,
                               std::span<const PhraseSpan> rules, Pool& pool) {
  spans_ = make_array<PhraseSpan>(symbol_count_ + kFindOnesSlack, pool);
  for (std::uint32_t done = 0; done < symbol_count_;) {
    const unsigned bits = in.take<std::uint8_t>();
    const std::uint32_t first = done;
    done += take_members(kernel, in, phrases, symbol_count_ - done, &spans_[done]);
    done += take_members(kernel, in, rules, symbol_count_ - done, &spans_[done]);
    if (bits > kMaxClassBits || done == first) in.fail("has a class that is empty or too wide");
    add_class(boxes_, first, done - first, bits);
  }
  spans_[symbol_count_] = 0;
  std::uint32_t size = 0;
  for (const PhraseSpan span : std::span(spans_.get(), symbol_count_)) size += span_length(span);
  if (size > kMaxSymbolText) in.fail("has symbols that are too long together");
  symbol_text_size_ = size;
}

void CompactHead::take_page_sizes(Fields& in, std::uint32_t codeword_count, std::uint32_t body_size) {
  page_offsets_.reserve(codeword_count / kPageCodewords + 2);
  page_offsets_.push_back(0);
  for (std::uint32_t first = 0; first < codeword_count; first += kPageCodewords) {
    const std::uint32_t size = std::min(kPageCodewords, codeword_count - first) + in.take<std::uint16_t>();
    if (size > kMaxCompactPageSize) in.fail("has a page that is too large");
    page_offsets_.push_back(page_offsets_.back() + size);
  }
  if (page_offsets_.back() != body_size) in.fail("has pages that do not fill its body");
}

std::size_t CompactHead::memory_size() const {
  return sizeof(CompactHead) + (symbol_count_ + page_offsets_.size()) * sizeof(std::uint32_t) + rule_text_.size();
}

}  // namespace vfarch::format
