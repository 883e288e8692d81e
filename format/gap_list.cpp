#include "format/gap_list.h"

#include <algorithm>
#include <array>

#include "format/packed_bits.h"

namespace vfarch::format {
namespace {

constexpr unsigned kMaxLowWidth = 16;

template <class Visit>
void for_each_gap(std::span<const std::uint32_t> values, const Visit& visit) {
  std::uint32_t previous = 0;
  for (const std::uint32_t value : values) {
    visit(value - previous);
    previous = value;
  }
}

std::uint64_t unary_bits(std::span<const std::uint32_t> values, unsigned low_width) {
  std::uint64_t bits = values.size();
  for_each_gap(values, [&](std::uint32_t gap) { bits += gap >> low_width; });
  return bits;
}

}  // namespace

void put_gap_list(std::string& out, std::span<const std::uint32_t> values) {
  unsigned low_width = 0;
  std::uint64_t unary = unary_bits(values, 0);
  for (; low_width < kMaxLowWidth; ++low_width) {
    const std::uint64_t shorter = unary_bits(values, low_width + 1);
    if (shorter + values.size() >= unary) break;
    unary = shorter;
  }
  put<std::uint8_t>(out, low_width);
  put<std::uint32_t>(out, unary);
  BitWriter bits(out);
  for_each_gap(values, [&](std::uint32_t gap) { bits.write_unary(gap >> low_width); });
  bits.finish();
  for_each_gap(values, [&](std::uint32_t gap) { bits.write(gap & ((1U << low_width) - 1), low_width); });
  bits.finish();
}

void take_gap_list(Kernel kernel, Fields& fields, std::size_t count, std::uint32_t limit, std::uint32_t* out) {
  const unsigned low_width = fields.take<std::uint8_t>();
  const auto unary_size = fields.take<std::uint32_t>();
  if (low_width > kMaxLowWidth) fields.fail("has a gap list that is too wide");
  const std::string_view unary = take_bits(fields, unary_size);
  const std::string_view low = take_bits(fields, count * low_width);
  if (count_ones(unary) != count) fields.fail("has a gap list of the wrong length");
  find_ones(kernel, unary, out);
  if ((count == 0 ? 0 : out[count - 1] + 1) != unary_size) fields.fail("has a gap list of the wrong length");

  std::uint64_t low_sum = 0;
  if (low_width == 0) {
    for (std::uint32_t i = 0; i < count; ++i) out[i] -= i;
  } else {
    std::array<std::uint16_t, 512> lows;
    for (std::size_t first = 0; first < count; first += lows.size()) {
      const std::size_t batch = std::min(lows.size(), count - first);
      unpack(kernel, low, first * low_width, low_width, {lows.data(), batch});
      for (std::size_t i = 0; i < batch; ++i) {
        low_sum += lows[i];
        out[first + i] = static_cast<std::uint32_t>(((out[first + i] - first - i) << low_width) + low_sum);
      }
    }
  }
  // The last value is the largest. It is worked out again in 64 bits, because the loop above may have wrapped.
  if (count != 0 && ((unary_size - count) << low_width) + low_sum >= limit) fields.fail("names a missing symbol");
}

}  // namespace vfarch::format
