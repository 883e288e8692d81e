#include "format/base/gap_list.h"

#include <algorithm>
#include <array>

#include "format/base/packed_bits.h"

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

using Lanes [[gnu::vector_size(16), gnu::aligned(1), gnu::may_alias]] = std::uint32_t;
using NarrowLanes [[gnu::vector_size(8), gnu::aligned(1), gnu::may_alias]] = std::uint16_t;
constexpr std::uint32_t kLanes = sizeof(Lanes) / sizeof(std::uint32_t);
static_assert(kLanes <= kFindOnesSlack);

/// Picks four of the eight lanes of `a` and `b`. g++ 11 has only the second of these builtins, and clang the first.
template <std::uint32_t... picked>
Lanes shuffle(Lanes a, Lanes b) {
#if __has_builtin(__builtin_shufflevector)
  return __builtin_shufflevector(a, b, picked...);
#else
  return __builtin_shuffle(a, b, Lanes{picked...});
#endif
}

/// Turns the positions of `count` ones in `out`, from number `first` on, into values. `lows` are their gaps' low bits,
/// and then zeros; `before` is the sum of all earlier ones. Returns the sum of `lows`.
std::uint32_t join(std::size_t first, std::size_t count, unsigned low_width, const std::uint16_t* lows,
                   std::uint32_t before, std::uint32_t* out) {
  constexpr Lanes kZero{};
  Lanes numbers = Lanes{0, 1, 2, 3} + static_cast<std::uint32_t>(first);
  Lanes carry = kZero + before;
  for (std::size_t i = 0; i < count; i += kLanes, numbers += kLanes) {
    Lanes sums = __builtin_convertvector(*reinterpret_cast<const NarrowLanes*>(lows + i), Lanes);
    sums += shuffle<3, 4, 5, 6>(kZero, sums);
    sums += shuffle<2, 3, 4, 5>(kZero, sums);
    Lanes& values = *reinterpret_cast<Lanes*>(out + first + i);
    values = ((values - numbers) << low_width) + sums + carry;
    carry += shuffle<3, 3, 3, 3>(sums, sums);
  }
  return carry[0] - before;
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
    constexpr std::size_t kBatch = 1024;
    std::array<std::uint16_t, kBatch + kLanes> lows;
    for (std::size_t first = 0; first < count; first += kBatch) {
      const std::size_t batch = std::min(kBatch, count - first);
      unpack(kernel, low, first * low_width, low_width, {lows.data(), batch});
      std::fill_n(&lows[batch], kLanes, 0);
      low_sum += join(first, batch, low_width, lows.data(), static_cast<std::uint32_t>(low_sum), out);
    }
  }
  // The last value is the largest. It is worked out again in 64 bits, because the loop above may have wrapped.
  if (count != 0 && ((unary_size - count) << low_width) + low_sum >= limit) fields.fail("names a missing symbol");
}

}  // namespace vfarch::format
