#include "format/index/time_index.h"

#include <algorithm>
#include <utility>

#include "format/index/search_index.h"

namespace vfarch::format {
namespace {

constexpr unsigned kOpenFlag = 1U << kStampClocks;
constexpr unsigned kStretchFlagBits = kStampClocks + 1;

/// No stamp lies so far from 1970, and sums of such numbers cannot overflow.
constexpr std::int64_t kFarSecond = std::int64_t{1} << 40;

void put_second(std::string& out, std::int64_t second, std::int64_t& previous) {
  const std::int64_t step = second - std::exchange(previous, second);
  put_varint(out, static_cast<std::uint64_t>(step < 0 ? -2 * step - 1 : 2 * step));
}

std::int64_t take_second(Fields& in, std::int64_t& previous) {
  const std::uint64_t code = in.varint();
  const auto size = static_cast<std::int64_t>(std::min<std::uint64_t>(code / 2 + code % 2, 4 * kFarSecond));
  previous += code % 2 == 0 ? size : -size;
  if (previous <= -kFarSecond || previous >= kFarSecond) in.fail("has a time out of range");
  return previous;
}

TimeStretch take_stretch(Fields& in, std::int64_t& second) {
  const std::uint64_t code = in.varint();
  TimeStretch stretch{.size = code >> kStretchFlagBits, .newlines = in.varint(), .is_open = (code & kOpenFlag) != 0};
  if (stretch.size == 0) in.fail("has an empty stretch");
  if (stretch.newlines > stretch.size) in.fail("has more lines than bytes");
  for (std::size_t clock = 0; clock < kStampClocks; ++clock) {
    if ((code >> clock & 1) == 0) continue;
    const StampBounds bounds{take_second(in, second), take_second(in, second)};
    if (bounds.most < bounds.least) in.fail("has times out of order");
    stretch.bounds[clock] = bounds;
  }
  return stretch;
}

}  // namespace

void TimeStretch::add(const Stamp& stamp) {
  std::optional<StampBounds>& own = bounds[static_cast<std::size_t>(stamp.clock)];
  own = own ? StampBounds{std::min(own->least, stamp.seconds), std::max(own->most, stamp.seconds)}
            : StampBounds{stamp.seconds, stamp.seconds};
}

void TimeWriter::add(const TimeRecord& record) {
  put_varint(records_, record.content - std::exchange(content_, record.content));
  put_varint(records_, record.kept);
  if (record.kept != 0) put_varint(records_, record.content - record.base);
  put<std::uint8_t>(records_, static_cast<std::uint8_t>(record.form.kind));
  if (record.form.kind == StampForm::Kind::json) put_text(records_, record.form.key);
  put_varint(records_, record.stretches.size());
  for (const TimeStretch& stretch : record.stretches) {
    std::uint64_t code = stretch.size << kStretchFlagBits | (stretch.is_open ? kOpenFlag : 0);
    for (std::size_t clock = 0; clock < kStampClocks; ++clock) code |= stretch.bounds[clock] ? 1U << clock : 0;
    put_varint(records_, code);
    put_varint(records_, stretch.newlines);
    for (const std::optional<StampBounds>& bounds : stretch.bounds) {
      if (!bounds) continue;
      put_second(records_, bounds->least, second_);
      put_second(records_, bounds->most, second_);
    }
  }
}

bool TimeWriter::is_full() const { return records_.size() > kMaxSeamSectionSize / 2; }

std::string TimeWriter::finish(std::uint64_t last_content) {
  std::string payload;
  put<std::uint64_t>(payload, last_content);
  payload += records_;
  *this = {};
  return payload;
}

std::uint64_t decode_times(std::string_view payload, std::vector<TimeRecord>& records) {
  Fields in(payload, "a record of times in the search index");
  const auto last_content = in.take<std::uint64_t>();
  std::int64_t second = 0;
  for (std::uint64_t content = 0; !in.rest().empty();) {
    const std::uint64_t step = in.varint();
    if (step > UINT64_MAX - content) in.fail("is out of order");
    content += step;
    if (content == 0 || (!records.empty() && content < records.back().content)) in.fail("is out of order");
    TimeRecord record{.content = content, .kept = in.varint()};
    if (record.kept != 0) {
      const std::uint64_t distance = in.varint();
      if (distance >= content) in.fail("has no base");
      record.base = content - distance;
    }
    record.form.kind = static_cast<StampForm::Kind>(in.take<std::uint8_t>());
    if (record.form.kind > StampForm::Kind::json) in.fail("has an unknown form");
    if (record.form.kind == StampForm::Kind::json) record.form.key = in.text();
    for (std::uint64_t left = in.varint(); left != 0; --left) record.stretches.push_back(take_stretch(in, second));
    records.push_back(std::move(record));
  }
  return last_content;
}

}  // namespace vfarch::format
