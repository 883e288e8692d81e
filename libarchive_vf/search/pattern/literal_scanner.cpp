#include "search/pattern/literal_scanner.h"

#include <algorithm>
#include <bit>
#include <utility>

#ifdef __x86_64__
#include "format/base/simd.h"
#endif

namespace vfarch::search {

LiteralScanner::LiteralScanner(format::Kernel kernel, std::vector<Literal> literals)
    : kernel_(kernel), literals_(std::move(literals)) {
  // For each literal: how often the probes so far let it pass, and by what factor each further place would cut that.
  std::vector<double> passing(literals_.size(), 1);
  std::vector<std::vector<double>> factors;
  for (const Literal& literal : literals_) {
    factors.emplace_back(Literal::kMaxSize, 1);
    std::ranges::transform(literal.places, factors.back().begin(), likelihood);
  }
  const auto passing_with = [&](std::size_t offset) {
    double sum = 0;
    for (std::size_t i = 0; i < passing.size(); ++i) sum += passing[i] * factors[i][offset];
    return sum;
  };
  for (Probe& probe : probes_) {
    for (std::size_t offset = 1; offset < Literal::kMaxSize; ++offset) {
      if (passing_with(offset) < passing_with(probe.offset)) probe.offset = offset;
    }
    reach_ = std::max(reach_, probe.offset);
    for (std::size_t i = 0; i < literals_.size(); ++i) {
      passing[i] *= std::exchange(factors[i][probe.offset], 1);
      const std::vector<ByteSet>& places = literals_[i].places;
      for (unsigned byte = 0; byte < 256; ++byte) {
        if (probe.offset < places.size() && !places[probe.offset][byte]) continue;
        probe.low[byte & 15] |= static_cast<std::uint8_t>(1U << i);
        probe.low_six[byte & 63] |= static_cast<std::uint8_t>(1U << i);
        probe.high[byte >> 4] |= static_cast<std::uint8_t>(1U << i);
      }
    }
  }
}

inline const Literal* LiteralScanner::literal_at(std::string_view text, std::size_t offset) const {
  for (const Literal& literal : literals_) {
    if (literal.occurs_at(text, offset)) return &literal;
  }
  return nullptr;
}

LiteralScanner::Found LiteralScanner::find_scalar(std::string_view text, std::size_t from) const {
  for (; from < text.size(); ++from) {
    if (const Literal* literal = literal_at(text, from)) return {from, literal};
  }
  return {};
}

#ifdef __x86_64__

VFARCH_AVX2 LiteralScanner::Found LiteralScanner::find_avx2(std::string_view text, std::size_t from) const {
  constexpr std::size_t kWidth = 32;
  const __m256i half = _mm256_set1_epi8(15);
  for (; from + reach_ + kWidth <= text.size(); from += kWidth) {
    __m256i allowed = _mm256_set1_epi8(-1);
    for (const Probe& probe : probes_) {
      const __m256i bytes = format::load256(&text[from + probe.offset]);
      const __m256i low = _mm256_broadcastsi128_si256(format::load128(probe.low.data()));
      const __m256i high = _mm256_broadcastsi128_si256(format::load128(probe.high.data()));
      allowed &= _mm256_shuffle_epi8(low, bytes & half) & _mm256_shuffle_epi8(high, _mm256_srli_epi16(bytes, 4) & half);
    }
    for (unsigned starts = _mm256_movemask_epi8(_mm256_cmpgt_epi8(allowed, _mm256_setzero_si256())); starts != 0;
         starts &= starts - 1) {
      const std::size_t offset = from + std::countr_zero(starts);
      if (const Literal* literal = literal_at(text, offset)) return {offset, literal};
    }
  }
  return find_scalar(text, from);
}

VFARCH_AVX512 LiteralScanner::Found LiteralScanner::find_avx512(std::string_view text, std::size_t from) const {
  constexpr std::size_t kWidth = 64;
  const auto& [a, b, c] = probes_;
  const __m512i table_a = _mm512_loadu_si512(a.low_six.data());
  const __m512i table_b = _mm512_loadu_si512(b.low_six.data());
  const __m512i table_c = _mm512_loadu_si512(c.low_six.data());
  constexpr __mmask64 kAll = UINT64_MAX;  // g++ 12 warns of the forms without a mask.
  for (; from + reach_ + kWidth <= text.size(); from += kWidth) {
    const char* const bytes = &text[from];
    for (std::uint64_t starts = _mm512_test_epi8_mask(
             _mm512_maskz_permutexvar_epi8(kAll, _mm512_loadu_si512(bytes + a.offset), table_a) &
                 _mm512_maskz_permutexvar_epi8(kAll, _mm512_loadu_si512(bytes + b.offset), table_b),
             _mm512_maskz_permutexvar_epi8(kAll, _mm512_loadu_si512(bytes + c.offset), table_c));
         starts != 0; starts &= starts - 1) {
      const std::size_t offset = from + std::countr_zero(starts);
      if (const Literal* literal = literal_at(text, offset)) return {offset, literal};
    }
  }
  return find_avx2(text, from);
}

#endif

LiteralScanner::Found LiteralScanner::find(std::string_view text, std::size_t from) const {
#ifdef __x86_64__
  if (kernel_ == format::Kernel::avx512) return find_avx512(text, from);
  if (kernel_ != format::Kernel::scalar) return find_avx2(text, from);
#endif
  return find_scalar(text, from);
}

}  // namespace vfarch::search
