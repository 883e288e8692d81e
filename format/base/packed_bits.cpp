// Reads bit strings: values of one width, and the positions of ones. Each loop has a plain version and vector ones,
// which give the same results. None touches a byte outside its string, because that may end where a page does.

#include "format/base/packed_bits.h"

#include <algorithm>

#ifdef __x86_64__
#include "format/base/simd.h"
#endif

namespace vfarch::format {
namespace {

/// The eight bytes at `at`, with zeros for those past the end.
std::uint64_t word_at(std::string_view bits, std::size_t at) {
  if (at + 8 <= bits.size()) [[likely]] {
    return load<std::uint64_t>(bits.data() + at);
  }
  std::uint64_t word = 0;
  for (std::size_t i = at; i < bits.size(); ++i)
    word |= std::uint64_t{static_cast<std::uint8_t>(bits[i])} << (i - at) * 8;
  return word;
}

std::uint16_t unpack_scalar(std::string_view bits, std::uint64_t bit, unsigned width, std::span<std::uint16_t> out) {
  const std::uint64_t mask = (1U << width) - 1;
  std::uint16_t largest = 0;
  for (std::uint16_t& value : out) {
    value = static_cast<std::uint16_t>(word_at(bits, bit / 8) >> bit % 8 & mask);
    largest = std::max(largest, value);
    bit += width;
  }
  return largest;
}

void find_ones_scalar(std::string_view bits, std::uint32_t* out) {
  for (std::uint32_t at = 0; at < bits.size(); at += 8) {
    std::uint64_t word = word_at(bits, at);
    std::uint32_t* const end = out + std::popcount(word);
    // Eight at a time, needed or not: the loop's end is then mispredicted less often.
    for (; out < end; out += 8) {
      for (int i = 0; i < 8; ++i, word &= word - 1) out[i] = at * 8 + std::countr_zero(word);
    }
    out = end;
  }
}

#ifdef __x86_64__

VFARCH_AVX2 std::uint16_t largest_lane(__m128i values) {
  return static_cast<std::uint16_t>(~_mm_cvtsi128_si32(_mm_minpos_epu16(~values)));
}

// Eight values take `width` bytes, so each step starts at the same bit of a byte, and one shuffle serves them all.
VFARCH_AVX2 std::uint16_t unpack_avx2(std::string_view bits, std::uint64_t bit, unsigned width,
                                      std::span<std::uint16_t> out) {
  const int phase = static_cast<int>(bit % 8);
  const int half = (phase + 4 * static_cast<int>(width)) / 8;
  const __m256i starts = _mm256_add_epi32(
      _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32(static_cast<int>(width))),
      _mm256_set_m128i(_mm_set1_epi32(phase - 8 * half), _mm_set1_epi32(phase)));
  const __m256i shuffle = _mm256_add_epi32(
      _mm256_mullo_epi32(_mm256_srli_epi32(starts, 3), _mm256_set1_epi32(0x01010101)), _mm256_set1_epi32(0x03020100));
  const __m256i shifts = starts & _mm256_set1_epi32(7);
  const __m256i mask = _mm256_set1_epi32((1 << width) - 1);
  __m128i largest = _mm_setzero_si128();
  std::size_t done = 0;
  for (std::size_t at = bit / 8; done + 8 <= out.size() && at + half + 16 <= bits.size(); done += 8, at += width) {
    const __m256i bytes = _mm256_set_m128i(load128(&bits[at + half]), load128(&bits[at]));
    const __m256i values = _mm256_srlv_epi32(_mm256_shuffle_epi8(bytes, shuffle), shifts) & mask;
    const __m128i narrow = _mm_packus_epi32(_mm256_castsi256_si128(values), _mm256_extracti128_si256(values, 1));
    largest = _mm_max_epu16(largest, narrow);
    store128(&out[done], narrow);
  }
  return std::max(largest_lane(largest), unpack_scalar(bits, bit + done * width, width, out.subspan(done)));
}

VFARCH_AVX512 std::uint16_t unpack_avx512(std::string_view bits, std::uint64_t bit, unsigned width,
                                          std::span<std::uint16_t> out) {
  const __m512i starts =
      _mm512_add_epi32(_mm512_mullo_epi32(lane_numbers(), _mm512_set1_epi32(static_cast<int>(width))),
                       _mm512_set1_epi32(static_cast<int>(bit % 8)));
  const __m512i shuffle = _mm512_add_epi32(
      _mm512_mullo_epi32(_mm512_srli_epi32(starts, 3), _mm512_set1_epi32(0x01010101)), _mm512_set1_epi32(0x03020100));
  const __m512i shifts = starts & _mm512_set1_epi32(7);
  const __m512i mask = _mm512_set1_epi32((1 << width) - 1);
  __m256i largest = _mm256_setzero_si256();
  for (std::size_t done = 0, at = bit / 8; done < out.size(); done += 16, at += 2 * width) {
    const __mmask16 lanes = first_lanes(out.size() - done);
    const auto readable = static_cast<unsigned>(std::min<std::size_t>(bits.size() - at, 2 * width + 1));
    const __m512i bytes = _mm512_maskz_loadu_epi8(_bzhi_u64(~0ULL, readable), bits.data() + at);
    const __m256i values =
        _mm512_maskz_cvtepi32_epi16(lanes, _mm512_srlv_epi32(_mm512_permutexvar_epi8(shuffle, bytes), shifts) & mask);
    largest = _mm256_max_epu16(largest, values);
    _mm256_mask_storeu_epi16(&out[done], lanes, values);
  }
  return largest_lane(_mm_max_epu16(_mm256_castsi256_si128(largest), _mm256_extracti128_si256(largest, 1)));
}

VFARCH_AVX2 void find_ones_avx2(std::string_view bits, std::uint32_t* out) {
  __m256i base = _mm256_setzero_si256();
  for (const char character : bits) {
    const auto byte = static_cast<std::uint8_t>(character);
    store256(out, _mm256_add_epi32(base, _mm256_cvtepu8_epi32(_mm_loadu_si64(&kOnePositions[byte]))));
    out += std::popcount(byte);
    base = _mm256_add_epi32(base, _mm256_set1_epi32(8));
  }
}

VFARCH_AVX512 void find_ones_avx512(std::string_view bits, std::uint32_t* out) {
  __m512i positions = lane_numbers();
  for (std::size_t at = 0; at < bits.size(); at += 8) {
    std::uint64_t word = word_at(bits, at);
    for (int quarter = 0; quarter < 4; ++quarter, word >>= 16) {
      const auto ones = static_cast<__mmask16>(word);
      _mm512_storeu_si512(out, _mm512_maskz_compress_epi32(ones, positions));
      out += std::popcount(ones);
      positions = _mm512_add_epi32(positions, _mm512_set1_epi32(16));
    }
  }
}

#endif

}  // namespace

std::string_view take_bits(Fields& fields, std::uint64_t bit_count) {
  const std::string_view bits = fields.bytes(divide_up(bit_count, 8));
  if (bit_count % 8 != 0 && static_cast<std::uint8_t>(bits.back()) >> bit_count % 8 != 0) {
    fields.fail("has padding that is not zero");
  }
  return bits;
}

std::uint64_t count_ones(std::string_view bits) {
  std::uint64_t ones = 0;
  for (std::size_t at = 0; at < bits.size(); at += 8) ones += std::popcount(word_at(bits, at));
  return ones;
}

std::uint16_t unpack([[maybe_unused]] Kernel kernel, std::string_view bits, std::uint64_t first_bit, unsigned width,
                     std::span<std::uint16_t> out) {
#ifdef __x86_64__
  if (kernel == Kernel::avx512) return unpack_avx512(bits, first_bit, width, out);
  if (kernel == Kernel::avx2) return unpack_avx2(bits, first_bit, width, out);
#endif
  return unpack_scalar(bits, first_bit, width, out);
}

void find_ones([[maybe_unused]] Kernel kernel, std::string_view bits, std::uint32_t* out) {
#ifdef __x86_64__
  if (kernel == Kernel::avx512) return find_ones_avx512(bits, out);
  if (kernel == Kernel::avx2) return find_ones_avx2(bits, out);
#endif
  find_ones_scalar(bits, out);
}

}  // namespace vfarch::format
