#include "search/queries/byte_rank.h"

namespace vfarch::search {
namespace {

constexpr std::uint32_t kCodewordBlock = 32;
constexpr std::uint32_t kTextBlock = 128;

/// `bytes` is shorter than 256. The sum is kept in a byte, so that compilers use all of a vector's lanes.
std::uint8_t count_in(std::string_view bytes, char byte) {
  std::uint8_t count = 0;
  for (const char one : bytes) count = static_cast<std::uint8_t>(count + (one == byte ? 1 : 0));
  return count;
}

/// The same for a phrase of a dictionary, with no branch on its length.
std::uint8_t count_in_import(std::string_view phrase, char byte) {
  const char* const bytes = phrase.data();
  const auto size = static_cast<std::uint8_t>(phrase.size());
  std::uint8_t count = 0;
  for (std::uint8_t i = 0; i < format::kMaxDictionaryPhrase; ++i) {
    count = static_cast<std::uint8_t>(count + ((bytes[i] == byte ? 1 : 0) & (i < size ? 1 : 0)));
  }
  return count;
}

}  // namespace

void ByteRank::prepare(std::string_view text, char byte) {
  byte_ = byte;
  grammar_ = nullptr;
  text_ = text;
  before_block_.assign(1, 0);
  for (; text.size() >= kTextBlock; text.remove_prefix(kTextBlock)) {
    before_block_.push_back(before_block_.back() + count_in({text.data(), kTextBlock}, byte));
  }
}

void ByteRank::prepare(OpenSegment& segment, char byte) {
  if (format::is_digit(byte) ? !segment.has_plain_grammar() : !segment.has_grammar_but_for_digits()) {
    const std::span<char> text = segment.decode();
    return prepare({text.data(), text.size()}, byte);
  }
  byte_ = byte;
  grammar_ = &segment;
  const format::SegmentFields fields = segment.fields();
  const std::uint32_t* const nodes = segment.head().nodes();
  in_phrase_.resize(fields.symbol_count());
  std::uint8_t* const counts = in_phrase_.data();
  for (std::uint32_t symbol = 0; symbol < fields.import_count; ++symbol) {
    counts[symbol] = count_in_import(segment.import_phrase(static_cast<format::LocalSymbol>(symbol)), byte);
  }
  for (std::uint32_t symbol = fields.import_count; symbol < fields.symbol_count(); ++symbol) {
    const format::RulePair rule = nodes[symbol];
    counts[symbol] = static_cast<std::uint8_t>(counts[format::left_child(rule)] + counts[format::right_child(rule)]);
  }
  before_block_.assign(1, 0);
  for (std::span rest = segment.codewords(); rest.size() >= kCodewordBlock; rest = rest.subspan(kCodewordBlock)) {
    std::uint32_t count = before_block_.back();
    for (const format::LocalSymbol symbol : rest.first<kCodewordBlock>()) count += counts[symbol];
    before_block_.push_back(count);
  }
}

std::uint32_t ByteRank::in_prefix(format::LocalSymbol symbol, std::uint32_t size) const {
  const format::SegmentHead& head = grammar_->head();
  std::uint32_t count = 0;
  while (symbol >= head.fields().import_count) {
    const format::RulePair rule = head.nodes()[symbol];
    symbol = format::left_child(rule);
    if (size <= head.lengths()[symbol]) continue;
    count += in_phrase_[symbol];
    size -= head.lengths()[symbol];
    symbol = format::right_child(rule);
  }
  return count + count_in_import(grammar_->import_phrase(symbol).substr(0, size), byte_);
}

std::uint32_t ByteRank::before(std::uint32_t offset) const {
  if (offset == 0) return 0;
  if (grammar_ == nullptr) {
    const std::uint32_t rest = offset % kTextBlock;
    return before_block_[offset / kTextBlock] + count_in(text_.substr(offset - rest, rest), byte_);
  }
  const OpenSegment::Place last = grammar_->place_of_byte(offset - 1);
  const std::span codewords = grammar_->codewords();
  std::uint32_t count = before_block_[last.codeword / kCodewordBlock];
  for (std::uint32_t i = last.codeword - last.codeword % kCodewordBlock; i < last.codeword; ++i) {
    count += in_phrase_[codewords[i]];
  }
  return count + in_prefix(codewords[last.codeword], offset - last.offset);
}

}  // namespace vfarch::search
