#include "format/filter/filter_marks.h"

#ifdef __x86_64__
#include "format/base/simd.h"
#endif

namespace vfarch::format {
namespace {

std::uint16_t* mark_code_scalar(std::string_view bytes, std::uint16_t* out) {
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    const auto byte = static_cast<std::uint8_t>(bytes[at]);
    *out = static_cast<std::uint16_t>(at);
    out += static_cast<int>(byte == kCallOpcode) | static_cast<int>(is_relative_mode(byte));
  }
  return out;
}

std::uint16_t* mark_numbers_scalar(const NumberProbe& probe, const char* text, std::size_t count, std::uint16_t* out) {
  const std::string_view firsts(text + probe.distances[0], count);
  for (std::size_t at = firsts.find(probe.bytes[0]); at < count; at = firsts.find(probe.bytes[0], at + 1)) {
    if (text[at + probe.distances[1]] == probe.bytes[1] && is_digit(text[at + probe.digit_distance])) {
      *out++ = static_cast<std::uint16_t>(at);
    }
  }
  return out;
}

#ifdef __x86_64__

/// The places that one step of the vector loops looks at.
constexpr std::size_t kStep = 64;

/// Writes `first` plus the position of each one. The first kUsual are written whether they exist or not, because a
/// branch on their number could not be predicted.
template <int kUsual>
VFARCH_AVX2 inline std::uint16_t* put_marks(std::uint64_t ones, std::size_t first, std::uint16_t* out) {
  std::uint16_t* const end = out + _mm_popcnt_u64(ones);
  for (int i = 0; i < kUsual; ++i, ones = _blsr_u64(ones))
    *out++ = static_cast<std::uint16_t>(first + _tzcnt_u64(ones));
  for (; ones != 0; ones = _blsr_u64(ones)) *out++ = static_cast<std::uint16_t>(first + _tzcnt_u64(ones));
  return end;
}

/// `test(at)` has ones in the bytes that stand for marks, of the 32 places from `at` on. `count` is at least kStep.
template <int kUsual, class Test>
VFARCH_AVX2 inline std::uint16_t* mark_avx2(const Test& test, std::size_t count, std::uint16_t* out) {
  const auto ones_at = [&](std::size_t at) VFARCH_AVX2 {
    return static_cast<std::uint32_t>(_mm256_movemask_epi8(test(at))) |
           std::uint64_t{static_cast<std::uint32_t>(_mm256_movemask_epi8(test(at + kStep / 2)))} << kStep / 2;
  };
  std::size_t at = 0;
  for (; at + kStep <= count; at += kStep) out = put_marks<kUsual>(ones_at(at), at, out);
  return at == count ? out : put_marks<0>(ones_at(count - kStep) >> (at + kStep - count), at, out);
}

VFARCH_AVX2 std::uint16_t* mark_code_avx2(std::string_view bytes, std::uint16_t* out) {
  const auto test = [text = bytes.data()](std::size_t at) VFARCH_AVX2 {
    const __m256i some = load256(text + at);
    return _mm256_cmpeq_epi8(some, _mm256_set1_epi8(static_cast<char>(kCallOpcode))) |
           _mm256_cmpeq_epi8(some & _mm256_set1_epi8('\xc7'), _mm256_set1_epi8(5));
  };
  return mark_avx2<4>(test, bytes.size(), out);
}

VFARCH_AVX2 std::uint16_t* mark_numbers_avx2(const NumberProbe& probe, const char* text, std::size_t count,
                                             std::uint16_t* out) {
  const __m256i first = _mm256_set1_epi8(probe.bytes[0]);
  const __m256i second = _mm256_set1_epi8(probe.bytes[1]);
  const char* const firsts = text + probe.distances[0];
  const char* const seconds = text + probe.distances[1];
  const char* const digits = text + probe.digit_distance;
  const auto test = [&](std::size_t at) VFARCH_AVX2 {
    // The sum takes '9' to the highest signed byte, so one comparison tells the digits.
    const __m256i raised = _mm256_add_epi8(load256(digits + at), _mm256_set1_epi8(INT8_MAX - '9'));
    return _mm256_cmpeq_epi8(load256(firsts + at), first) & _mm256_cmpeq_epi8(load256(seconds + at), second) &
           _mm256_cmpgt_epi8(raised, _mm256_set1_epi8(INT8_MAX - 10));
  };
  return mark_avx2<1>(test, count, out);
}

#endif

}  // namespace

std::span<const std::uint16_t> mark_code([[maybe_unused]] Kernel kernel, std::string_view bytes, Marks& marks) {
#ifdef __x86_64__
  if (kernel != Kernel::scalar && bytes.size() >= kStep) return {marks.data(), mark_code_avx2(bytes, marks.data())};
#endif
  return {marks.data(), mark_code_scalar(bytes, marks.data())};
}

std::span<const std::uint16_t> mark_numbers([[maybe_unused]] Kernel kernel, const NumberProbe& probe, const char* text,
                                            std::size_t count, Marks& marks) {
#ifdef __x86_64__
  if (kernel != Kernel::scalar && count >= kStep) {
    return {marks.data(), mark_numbers_avx2(probe, text, count, marks.data())};
  }
#endif
  return {marks.data(), mark_numbers_scalar(probe, text, count, marks.data())};
}

}  // namespace vfarch::format
