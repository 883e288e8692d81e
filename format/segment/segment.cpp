// Writes and reads a segment's head (spec/format.md, part 7), for stored segments and both codings.
//
// The head has fixed fields, then the filter, the imports, the rules and the boundary index, and last a checksum for
// each page of the body. Reading takes two steps, because the fixed fields name the dictionary that the rest needs.
// Every number is checked here, so that the loops which expand codewords need no checks of their own.

#include "format/segment/segment.h"

#include <algorithm>
#include <array>
#include <utility>

#include "format/base/gap_list.h"
#include "format/base/packed_bits.h"

namespace vfarch::format {
namespace {

constexpr std::string_view kWhat = "a segment";
constexpr std::size_t kStoredFieldsSize = 9;
constexpr std::size_t kCodedFieldsSize = kStoredFieldsSize + 18;
constexpr std::size_t kCompactFieldsSize = kCodedFieldsSize + 4;

/// In place of a width: the compact coding, whose codewords have 8 bits.
constexpr unsigned kCompactMark = 0x88;
constexpr unsigned kCompactWidth = 8;

std::string start_head(const SegmentFields& fields) {
  require(fields.length != 0 && fields.length <= kMaxSegmentLength, "a segment's length is out of range");
  std::string head;
  put<std::uint32_t>(head, 0);  // Its size, once that is known.
  put<std::uint32_t>(head, fields.length);
  put<std::uint8_t>(head, fields.compact() ? kCompactMark : fields.width);
  if (fields.stored()) return head;
  put<std::uint8_t>(head, static_cast<std::uint8_t>(fields.filter));
  put<std::uint8_t>(head, std::countr_zero(fields.stride));
  put<std::uint32_t>(head, fields.dictionary);
  put<std::uint32_t>(head, fields.codeword_count);
  put<std::uint32_t>(head, fields.import_count);
  put<std::uint32_t>(head, fields.rule_count);
  if (fields.compact()) put<std::uint32_t>(head, fields.compact_body_size);
  return head;
}

/// Ends a head that has the checksums of its pages.
EncodedSegment seal_segment(std::string head, std::string_view body) {
  const auto head_size = static_cast<std::uint32_t>(head.size() + 4);
  std::memcpy(head.data(), &head_size, sizeof head_size);
  put<std::uint32_t>(head, checksum(head));
  head += body;
  return {std::move(head), head_size};
}

EncodedSegment finish_segment(std::string head, std::string_view body) {
  for (std::size_t at = 0; at < body.size(); at += kBodyPageSize) {
    put<std::uint32_t>(head, checksum(body.substr(at, kBodyPageSize)));
  }
  return seal_segment(std::move(head), body);
}

/// Import i is at least i, so the list holds what is left after taking i away.
void put_imports(std::string& out, std::vector<std::uint32_t> imports) {
  for (std::uint32_t i = 0; i < imports.size(); ++i) imports[i] -= i;
  put_gap_list(out, imports);
}

/// The smaller child takes only as many bits as the larger one has.
void put_rules(std::string& out, std::span<const RulePair> rules) {
  std::vector<std::uint32_t> larger;
  larger.reserve(rules.size());
  for (const RulePair rule : rules) larger.push_back(std::max(left_child(rule), right_child(rule)));
  require(std::ranges::is_sorted(larger), "a segment's rules are out of order");
  put_gap_list(out, larger);
  BitWriter bits(out);
  for (const RulePair rule : rules) bits.write(right_child(rule) > left_child(rule) ? 1 : 0, 1);
  bits.finish();
  for (std::size_t i = 0; i < rules.size(); ++i) {
    bits.write(std::min(left_child(rules[i]), right_child(rules[i])), std::bit_width(larger[i]));
  }
  bits.finish();
}

std::vector<std::uint32_t> stride_boundaries(const SegmentGrammar& grammar, const Dictionary& dictionary,
                                             std::uint32_t stride) {
  std::vector<std::uint8_t> lengths;
  for (const std::uint32_t phrase : grammar.imports) {
    lengths.push_back(static_cast<std::uint8_t>(dictionary.phrase(phrase).size()));
  }
  for (const RulePair rule : grammar.rules) {
    const std::uint32_t length = lengths.at(left_child(rule)) + lengths.at(right_child(rule));
    require(length <= kMaxPhrase, "a segment has a rule that is too long");
    lengths.push_back(static_cast<std::uint8_t>(length));
  }
  std::vector<std::uint32_t> boundaries;
  std::uint32_t offset = 0;
  for (std::size_t i = 0; i < grammar.codewords.size(); ++i) {
    if ((i & (stride - 1)) == 0) boundaries.push_back(offset);
    offset += lengths.at(grammar.codewords[i]);
  }
  boundaries.push_back(offset);
  return boundaries;
}

/// The number of rules from `first` on whose larger children have the same bit width.
std::size_t same_width_run(std::span<const std::uint32_t> larger, std::size_t first) {
  const std::uint32_t bound = 1U << std::bit_width(larger[first]);
  return std::lower_bound(larger.begin() + static_cast<std::ptrdiff_t>(first), larger.end(), bound) - larger.begin() -
         first;
}

/// Gives lengths to `rules`, of which the first is `symbol`, and returns whether all are within the limit.
bool add_lengths(std::span<const RulePair> rules, std::uint32_t symbol, std::uint8_t* lengths) {
  constexpr std::uint32_t kGroup = 32;
  std::uint32_t all = 0;
  const auto sum = [&](RulePair rule) {
    const std::uint32_t length = lengths[left_child(rule)] + lengths[right_child(rule)];
    all |= length;
    return static_cast<std::uint8_t>(length);
  };
  while (!rules.empty()) {
    const std::span group = rules.first(std::min<std::size_t>(kGroup, rules.size()));
    // Most rules' children lie far behind them, so their lengths were stored long ago. Such groups get a copy of the
    // loop to themselves: once a load instruction has read a fresh store, the processor makes that instruction wait for
    // all earlier stores.
    if (group.size() == kGroup && std::max(left_child(group.back()), right_child(group.back())) + 4 * kGroup < symbol) {
      std::uint8_t* const out = lengths + symbol;
#pragma GCC unroll 8
      for (std::uint32_t i = 0; i < kGroup; ++i) out[i] = sum(group[i]);
    } else {
      for (std::size_t i = 0; i < group.size(); ++i) lengths[symbol + i] = sum(group[i]);
    }
    symbol += kGroup;
    rules = rules.subspan(group.size());
  }
  return all <= kMaxPhrase;
}

}  // namespace

EncodedSegment encode_stored_segment(std::string_view content) {
  return finish_segment(start_head({.length = static_cast<std::uint32_t>(content.size())}), content);
}

EncodedSegment encode_segment(const SegmentGrammar& grammar, const Dictionary& dictionary, std::uint32_t number,
                              std::uint32_t stride, const Filter& filter) {
  const std::size_t symbols = grammar.imports.size() + grammar.rules.size();
  require(symbols <= 1U << kMaxWidth, "a segment has too many symbols");
  const std::vector<std::uint32_t> boundaries = stride_boundaries(grammar, dictionary, stride);
  const SegmentFields fields{.length = boundaries.back(),
                             .width = static_cast<unsigned>(std::bit_width(std::max<std::size_t>(symbols, 2) - 1)),
                             .filter = filter.kind(),
                             .stride = stride,
                             .dictionary = number,
                             .codeword_count = static_cast<std::uint32_t>(grammar.codewords.size()),
                             .import_count = static_cast<std::uint32_t>(grammar.imports.size()),
                             .rule_count = static_cast<std::uint32_t>(grammar.rules.size())};
  std::string head = start_head(fields);
  filter.put(head);
  put_imports(head, grammar.imports);
  put_rules(head, grammar.rules);
  BoundaryIndex::put(head, boundaries);

  std::string body;
  body.reserve(fields.body_size());
  BitWriter bits(body);
  for (const LocalSymbol codeword : grammar.codewords) bits.write(codeword, fields.width);
  bits.finish();
  return finish_segment(std::move(head), body);
}

EncodedSegment encode_segment(const CompactGrammar& grammar, std::uint32_t number, const Filter& filter) {
  std::string code;
  std::string body;
  for (const std::string& page : put_compact_code(code, grammar.code)) {
    put<std::uint32_t>(code, checksum(page));
    body += page;
  }
  std::string head = start_head({.length = grammar.code.boundaries.back(),
                                 .width = kCompactWidth,
                                 .filter = filter.kind(),
                                 .stride = grammar.stride,
                                 .dictionary = number,
                                 .codeword_count = static_cast<std::uint32_t>(grammar.code.codewords.size()),
                                 .import_count = static_cast<std::uint32_t>(grammar.imports.size()),
                                 .rule_count = static_cast<std::uint32_t>(grammar.rules.size()),
                                 .compact_body_size = static_cast<std::uint32_t>(body.size())});
  filter.put(head);
  put_imports(head, grammar.imports);
  put_rules(head, grammar.rules);
  BoundaryIndex::put(head, grammar.code.boundaries);
  return seal_segment(head + code, body);
}

SegmentFields decode_segment_fields(std::string_view head) {
  Fields in(head, kWhat);
  if (in.take<std::uint32_t>() != head.size() ||
      checksum(head.substr(0, head.size() - 4)) != load<std::uint32_t>(&head[head.size() - 4])) {
    in.fail("has a head that fails its checksum");
  }
  SegmentFields fields;
  fields.length = in.take<std::uint32_t>();
  fields.width = in.take<std::uint8_t>();
  if (fields.length == 0 || fields.length > kMaxSegmentLength) in.fail("has a length out of range");
  if (fields.stored()) return fields;

  fields.filter = SegmentFilter{in.take<std::uint8_t>()};
  const auto stride_bits = in.take<std::uint8_t>();
  fields.dictionary = in.take<std::uint32_t>();
  fields.codeword_count = in.take<std::uint32_t>();
  fields.import_count = in.take<std::uint32_t>();
  fields.rule_count = in.take<std::uint32_t>();
  if (fields.width == kCompactMark) {
    fields.width = kCompactWidth;
    fields.compact_body_size = in.take<std::uint32_t>();
    if (!fields.compact()) in.fail("has no body");
    if (fields.filter == SegmentFilter::x86_calls) in.fail("has a filter that does not go with its coding");
  }
  if (fields.width > kMaxWidth) in.fail("has codewords that are too wide");
  if (fields.filter > SegmentFilter::zones) in.fail("has an unknown filter");
  if (stride_bits >= std::bit_width(kMaxStride)) in.fail("has a stride that is too long");
  fields.stride = 1U << stride_bits;
  if (fields.codeword_count == 0 || fields.codeword_count > fields.length) in.fail("has a wrong count of codewords");
  const std::uint64_t alphabet = std::uint64_t{fields.import_count} + fields.rule_count;
  if (fields.compact() ? fields.rule_count > kMaxCompactRules || alphabet > 1U << kMaxWidth
                       : fields.import_count == 0 || alphabet > 1U << fields.width) {
    in.fail("has an alphabet that does not fit its codewords");
  }
  return fields;
}

Features segment_features(std::string_view head) {
  const SegmentFields fields = decode_segment_fields(head);
  if (fields.filter != SegmentFilter::zones) return fields.compact() ? kCompactFeature : 0;
  Fields in(head, kWhat);
  in.bytes(fields.compact() ? kCompactFieldsSize : kCodedFieldsSize);
  return kFilterFeature | (fields.compact() ? kCompactFeature : 0) |
         Filter::take(in, fields.filter, 0, fields.length).features();
}

void renumber_dictionary(EncodedSegment& segment, std::uint32_t number) {
  constexpr std::size_t kPlace = kStoredFieldsSize + 2;
  std::memcpy(&segment.payload[kPlace], &number, sizeof number);
  const std::size_t checked = segment.head_size - sizeof(std::uint32_t);
  const std::uint32_t sum = checksum({segment.payload.data(), checked});
  std::memcpy(&segment.payload[checked], &sum, sizeof sum);
}

SegmentHead::SegmentHead(Kernel kernel, std::string_view head, const SegmentFields& fields,
                         std::uint64_t content_offset, const Dictionary& dictionary, Pool& pool,
                         std::vector<std::uint32_t>* imports)
    : fields_(fields) {
  Fields in(head.substr(0, head.size() - 4), kWhat);
  in.bytes(fields.stored() ? kStoredFieldsSize : fields.compact() ? kCompactFieldsSize : kCodedFieldsSize);
  if (!fields.stored()) {
    filter_ = Filter::take(in, fields.filter, content_offset, fields.length);
    std::size_t left = in.rest().size();
    const auto taken = [&] {
      return static_cast<std::uint32_t>(std::exchange(left, in.rest().size()) - in.rest().size());
    };
    nodes_ = make_array<std::uint32_t>(fields.symbol_count() + kFindOnesSlack, pool);
    lengths_ = make_array<std::uint8_t>(fields.symbol_count(), pool);
    take_imports(kernel, in, dictionary, imports);
    part_sizes_.imports = taken();
    take_rules(kernel, in);
    part_sizes_.rules = taken();
    index_ =
        BoundaryIndex(in, static_cast<std::uint32_t>(divide_up(fields.codeword_count, fields.stride)), fields.length);
    part_sizes_.index = taken();
  }
  if (fields.compact()) {
    const std::span nodes(nodes_.get(), fields.symbol_count());
    const CompactHead::Grammar grammar{nodes.first(fields.import_count), nodes.subspan(fields.import_count)};
    compact_ = std::make_unique<const CompactHead>(kernel, in, fields.codeword_count, fields.body_size(), grammar,
                                                   dictionary, pool);
    part_sizes_.imports += compact_->classes_size();
  }
  page_checksums_.resize(compact_ ? compact_->page_count() : divide_up(fields.body_size(), kBodyPageSize));
  for (std::uint32_t& value : page_checksums_) value = in.take<std::uint32_t>();
  in.expect_end();
}

void SegmentHead::take_imports(Kernel kernel, Fields& in, const Dictionary& dictionary,
                               std::vector<std::uint32_t>* numbers) {
  const std::uint32_t count = fields_.import_count;
  if (count > dictionary.size()) in.fail("names a missing symbol");
  std::uint32_t* const nodes = nodes_.get();
  take_gap_list(kernel, in, count, dictionary.size() - count + 1, nodes);
  if (numbers != nullptr) {
    numbers->resize(count);
    for (std::uint32_t i = 0; i < count; ++i) (*numbers)[i] = nodes[i] + i;
  }
  const PhraseSpan* const spans = dictionary.spans().data();
  for (std::uint32_t i = 0; i < count; ++i) nodes[i] = spans[nodes[i] + i];
  std::transform(nodes, nodes + count, lengths_.get(),
                 [](PhraseSpan span) { return static_cast<std::uint8_t>(span_length(span)); });
}

void SegmentHead::take_rules(Kernel kernel, Fields& in) {
  const std::uint32_t first_rule = fields_.import_count;
  // The larger children are decoded where their rules will stand.
  const std::span<std::uint32_t> rules(nodes_.get() + first_rule, fields_.rule_count);
  take_gap_list(kernel, in, rules.size(), fields_.symbol_count(), rules.data());
  const std::string_view sides = take_bits(in, rules.size());
  std::uint64_t smaller_bits = 0;
  for (std::size_t first = 0, run = 0; first < rules.size(); first += run) {
    run = same_width_run(rules, first);
    smaller_bits += run * std::bit_width(rules[first]);
  }
  const std::string_view smaller_children = take_bits(in, smaller_bits);

  std::array<std::uint16_t, 1024> smaller;
  std::array<std::uint16_t, smaller.size()> on_right;
  std::uint64_t bit = 0;
  for (std::size_t first = 0; first < rules.size();) {
    const auto count = static_cast<std::uint32_t>(std::min(same_width_run(rules, first), smaller.size()));
    const auto symbol = static_cast<std::uint32_t>(first_rule + first);
    const unsigned width = std::bit_width(rules[first]);
    std::uint32_t* const batch = &rules[first];
    unpack(kernel, smaller_children, bit, width, {smaller.data(), count});
    unpack(kernel, sides, first, 1, {on_right.data(), count});
    // No branch in the loop: faults are gathered as bits, and looked at afterwards.
    std::uint32_t disorder = 0;
    for (std::uint32_t i = 0; i < count; ++i) {
      const std::uint32_t larger = batch[i];
      disorder |= (larger - smaller[i]) | (symbol + i - 1 - larger);
      batch[i] = on_right[i] != 0 ? rule_pair(smaller[i], larger) : rule_pair(larger, smaller[i]);
    }
    if (disorder >> 31 != 0) in.fail("has a rule whose children do not come before it in order");
    if (!add_lengths({batch, count}, symbol, lengths_.get())) in.fail("has a rule that is too long");
    bit += std::uint64_t{count} * width;
    first += count;
  }
}

void SegmentHead::unpack_codewords(Kernel kernel, const char* bytes, std::uint32_t first,
                                   std::span<LocalSymbol> out) const {
  const auto [begin, end] = body_range(first, first + static_cast<std::uint32_t>(out.size()));
  require(unpack(kernel, {bytes, end - begin}, first * fields_.width % 8, fields_.width, out) < fields_.symbol_count(),
          "a segment has a codeword outside its alphabet");
}

std::size_t SegmentHead::memory_size() const {
  return std::size_t{fields_.symbol_count()} * (sizeof nodes_[0] + sizeof lengths_[0]) + index_.memory_size() +
         page_checksums_.size() * sizeof page_checksums_[0] + filter_.memory_size() +
         (compact_ ? compact_->memory_size() : 0);
}

void index_disagrees() { damaged("a segment's boundary index disagrees with its codewords"); }

}  // namespace vfarch::format
