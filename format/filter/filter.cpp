// A filter's list of zones: its bytes in a segment's head, and the walk over the blocks that a range of bytes touches.
// The transforms themselves each have a file beside this one.

#include "format/filter/filter.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <functional>
#include <utility>

namespace vfarch::format {
namespace {

void put_transform(std::string& head, const Transform& transform) {
  put<std::uint8_t>(head, transform.index());
  if (const auto* const table = std::get_if<TableShape>(&transform)) {
    for (const std::uint8_t field : {table->word_size, table->columns, table->phase}) put<std::uint8_t>(head, field);
  } else if (const auto* const numbers = std::get_if<NumberFilters>(&transform)) {
    put<std::uint8_t>(head, numbers->size());
    for (const NumberFilter& filter : *numbers) {
      put<std::uint8_t>(head, filter.text().size());
      head += filter.text();
    }
  } else if (const auto* const wrap = std::get_if<LineWrap>(&transform)) {
    put<std::uint8_t>(head, wrap->width);
  } else if (const auto* const fields = std::get_if<FieldFilter>(&transform)) {
    put<std::uint8_t>(head, fields->rule().context);
    head += fields->rule().separator;
    put<std::uint16_t>(head, fields->keys().size());
    for (const FieldKey key : fields->keys()) put<FieldKey>(head, key);
  }
}

TableShape take_table(Fields& head) {
  const TableShape shape{head.take<std::uint8_t>(), head.take<std::uint8_t>(), head.take<std::uint8_t>()};
  if (!shape.is_valid()) head.fail("has a filter for an impossible table");
  return shape;
}

NumberFilters take_numbers(Fields& head) {
  const auto count = head.take<std::uint8_t>();
  if (count == 0 || count > kMaxTemplates) head.fail("has a filter with a wrong count of templates");
  NumberFilters numbers;
  numbers.reserve(count);
  while (numbers.size() < count) {
    const std::string_view text = head.bytes(head.take<std::uint8_t>());
    if (!NumberFilter::is_template(text)) head.fail("has a filter with an impossible template");
    numbers.emplace_back(text);
  }
  return numbers;
}

LineWrap take_wrap(Fields& head) {
  const LineWrap wrap{head.take<std::uint8_t>()};
  if (wrap.width == 0) head.fail("has a filter for lines of no width");
  return wrap;
}

FieldFilter take_field_filter(Fields& head) {
  const FieldRule rule{head.take<std::uint8_t>(), head.bytes(1)[0]};
  const auto count = head.take<std::uint16_t>();
  if (rule.context > kMaxFieldContext || count == 0 || count > kMaxFields)
    head.fail("has an impossible filter for fields");
  std::vector<FieldKey> keys(count);
  for (FieldKey& key : keys) key = head.take<FieldKey>();
  if (std::ranges::adjacent_find(keys, std::greater_equal{}) != keys.end())
    head.fail("has a filter for fields whose keys do not rise");
  return {rule, std::move(keys)};
}

Transform take_transform(Fields& head) {
  switch (head.take<std::uint8_t>()) {
    case 0:
      return {};
    case 1:
      return CodeOperands::calls_and_data;
    case 2:
      return take_table(head);
    case 3:
      return take_numbers(head);
    case 4:
      return take_wrap(head);
    case 5:
      return take_field_filter(head);
    default:
      head.fail("has a filter with an unknown transform");
  }
}

bool is_none(const Transform& transform) { return std::holds_alternative<std::monostate>(transform); }

}  // namespace

Filter Filter::of_calls(std::uint64_t content_offset, std::uint32_t length) {
  Filter filter(static_cast<std::uint32_t>(content_offset));
  filter.add_zone(length, kCallFilterBlock, CodeOperands::calls);
  return filter;
}

void Filter::add_zone(std::uint32_t length, std::uint32_t block_size, Transform transform) {
  assert(length != 0 && std::has_single_bit(block_size));
  if (!is_none(transform)) {
    kind_ = transform == Transform(CodeOperands::calls) ? SegmentFilter::x86_calls : SegmentFilter::zones;
  }
  const std::uint32_t begin = zones_.empty() ? 0 : zones_.back().end;
  if (!zones_.empty() && zones_.back().block_size == block_size && (begin - zones_.back().begin) % block_size == 0 &&
      zones_.back().transform == transform) {
    zones_.back().end += length;
  } else {
    zones_.push_back({begin, begin + length, block_size});
    zones_.back().transform = std::move(transform);
  }
}

Filter Filter::part(std::size_t offset, std::size_t length) const {
  const auto begin = static_cast<std::uint32_t>(offset);
  const auto end = static_cast<std::uint32_t>(offset + length);
  Filter part(base_ + begin);
  for (auto zone = zone_of(begin); zone != zones_.end() && zone->begin < end; ++zone) {
    part.add_zone(std::min(zone->end, end) - std::max(zone->begin, begin), zone->block_size, zone->transform);
  }
  return part;
}

void Filter::put(std::string& head) const {
  if (kind_ != SegmentFilter::zones) return;
  require(zones_.size() <= kMaxZones, "a segment's filter has too many zones");
  format::put<std::uint32_t>(head, base_);
  format::put<std::uint16_t>(head, zones_.size());
  for (const Zone& zone : zones_) {
    put_varint(head, zone.end - zone.begin);
    format::put<std::uint8_t>(head, std::countr_zero(zone.block_size));
    put_transform(head, zone.transform);
  }
}

Filter Filter::take(Fields& head, SegmentFilter kind, std::uint64_t content_offset, std::uint32_t length) {
  if (kind == SegmentFilter::none) return {};
  if (kind == SegmentFilter::x86_calls) return of_calls(content_offset, length);
  Filter filter(head.take<std::uint32_t>());
  const auto count = head.take<std::uint16_t>();
  if (count > kMaxZones) head.fail("has a filter with too many zones");
  std::uint32_t left = length;
  for (std::size_t i = 0; i < count; ++i) {
    const std::uint64_t zone_length = head.varint();
    if (zone_length == 0 || zone_length > left) head.fail("has a filter whose zones do not fill it exactly");
    left -= static_cast<std::uint32_t>(zone_length);
    const auto block_bits = head.take<std::uint8_t>();
    if (block_bits < std::countr_zero(kMinFilterBlock) || block_bits > std::countr_zero(kMaxFilterBlock)) {
      head.fail("has a filter whose blocks are out of range");
    }
    filter.add_zone(static_cast<std::uint32_t>(zone_length), 1U << block_bits, take_transform(head));
  }
  if (left != 0) head.fail("has a filter whose zones do not fill it exactly");
  return filter;
}

Features Filter::features() const {
  Features features = 0;
  for (const Zone& zone : zones_) {
    if (std::holds_alternative<LineWrap>(zone.transform)) features |= kWrapFeature;
    if (std::holds_alternative<FieldFilter>(zone.transform)) features |= kFieldFeature;
  }
  return features;
}

std::uint32_t Filter::alignment() const {
  std::uint32_t largest = 1;
  for (const Zone& zone : zones_) largest = std::max(largest, is_none(zone.transform) ? 1 : zone.block_size);
  return largest;
}

bool Filter::changes_only_digits() const {
  return std::ranges::all_of(zones_, [](const Zone& zone) {
    return is_none(zone.transform) || std::holds_alternative<NumberFilters>(zone.transform) ||
           std::holds_alternative<FieldFilter>(zone.transform);
  });
}

std::vector<Filter::Zone>::const_iterator Filter::zone_of(std::uint32_t offset) const {
  return std::ranges::upper_bound(zones_, offset, {}, &Zone::end);
}

std::pair<std::uint32_t, std::uint32_t> Filter::block_of(std::uint32_t offset) const {
  const Zone& zone = *zone_of(offset);
  if (is_none(zone.transform)) return {offset, offset + 1};
  const std::uint32_t begin = offset - ((offset - zone.begin) & (zone.block_size - 1));
  return {begin, std::min(zone.end, begin + zone.block_size)};
}

std::uint32_t Filter::reach(std::uint32_t end) const {
  const Transform& transform = zone_of(end - 1)->transform;
  const auto [block_begin, block_end] = block_of(end - 1);
  if (const auto* const wrap = std::get_if<LineWrap>(&transform)) {
    return std::min(block_end, block_begin + wrap_filter_reach(*wrap, end - block_begin));
  }
  if (std::holds_alternative<FieldFilter>(transform))
    return std::min(block_end, static_cast<std::uint32_t>(end + kMaxNumberSize));
  // The rest of an operand or a word. A match can overlap one of the next template, and so on.
  const auto* const numbers = std::get_if<NumberFilters>(&transform);
  const std::size_t more = numbers != nullptr ? numbers->size() * kMaxTemplateSize : kCodeOperandSize;
  return std::min(block_end, static_cast<std::uint32_t>(end + more));
}

/// Calls `visit(a transform, what `bytes` hold of one of its blocks, the address of that)`.
template <class Visit>
void Filter::for_each_block(std::span<char> bytes, std::uint32_t offset, const Visit& visit) const {
  const auto end = static_cast<std::uint32_t>(offset + bytes.size());
  for (auto zone = zone_of(offset); zone != zones_.end() && zone->begin < end; ++zone) {
    if (is_none(zone->transform)) continue;
    for (std::uint32_t at = std::max(offset, zone->begin), next = 0; at < std::min(end, zone->end); at = next) {
      next = std::min({end, zone->end, at + zone->block_size - ((at - zone->begin) & (zone->block_size - 1))});
      visit(zone->transform, bytes.subspan(at - offset, next - at), base_ + at);
    }
  }
}

void Filter::apply(Kernel kernel, std::span<char> bytes) const {
  for_each_block(bytes, 0, [&](const Transform& transform, std::span<char> block, std::uint32_t address) {
    if (const auto* const operands = std::get_if<CodeOperands>(&transform)) {
      apply_code_filter(kernel, *operands, block, address);
    } else if (const auto* const table = std::get_if<TableShape>(&transform)) {
      apply_table_filter(*table, block);
    } else if (const auto* const wrap = std::get_if<LineWrap>(&transform)) {
      apply_wrap_filter(*wrap, block);
    } else if (const auto* const fields = std::get_if<FieldFilter>(&transform)) {
      fields->apply(block);
    } else {
      for (const NumberFilter& filter : std::get<NumberFilters>(transform)) filter.apply(kernel, block);
    }
  });
}

void Filter::undo(Kernel kernel, std::span<char> bytes, std::uint32_t offset) const {
  for_each_block(bytes, offset, [&](const Transform& transform, std::span<char> block, std::uint32_t address) {
    if (const auto* const operands = std::get_if<CodeOperands>(&transform)) {
      undo_code_filter(kernel, *operands, block, address);
    } else if (const auto* const table = std::get_if<TableShape>(&transform)) {
      undo_table_filter(*table, block);
    } else if (const auto* const wrap = std::get_if<LineWrap>(&transform)) {
      undo_wrap_filter(*wrap, block);
    } else if (const auto* const fields = std::get_if<FieldFilter>(&transform)) {
      fields->undo(block);
    } else {
      const auto& numbers = std::get<NumberFilters>(transform);
      for (std::size_t i = numbers.size(); i-- > 0;) numbers[i].undo(kernel, block);
    }
  });
}

std::size_t Filter::memory_size() const {
  std::size_t size = zones_.capacity() * sizeof(Zone);
  for (const Zone& zone : zones_) {
    if (const auto* const numbers = std::get_if<NumberFilters>(&zone.transform)) {
      size += numbers->capacity() * sizeof(NumberFilter);
    } else if (const auto* const fields = std::get_if<FieldFilter>(&zone.transform)) {
      size += fields->memory_size();
    }
  }
  return size;
}

}  // namespace vfarch::format
