#include "grammar/gather.h"

#ifdef __x86_64__
#include "format/base/simd.h"
#endif

namespace vfarch::grammar {
namespace {

/// How far the pass has come.
struct Progress {
  std::uint32_t read = 0;
  std::uint32_t kept = 0;
  std::uint32_t listed = 0;
  std::uint32_t open_before = 0;  ///< 1 if the last item that is not taken starts an open pair.
};

Progress gather_scalar(Items items, const std::uint32_t* ranks, RankLimits limits, std::uint32_t* contenders,
                       Progress from) {
  auto [i, kept, listed, open_before] = from;
  for (; i < items.size; ++i) {
    const std::uint32_t pair = items.pairs[i];
    const Symbol symbol = items.symbols[i];
    const std::uint32_t rank = ranks[pair];
    const std::uint32_t open = rank >= limits.open ? 1 : 0;
    const std::uint32_t present = symbol != kTaken ? 1 : 0;
    items.symbols[kept] = symbol;
    items.pairs[kept] = pair & (0 - open);
    items.places[kept] = items.places[i];
    contenders[listed] = kept;
    listed += rank >= limits.contending ? 1 : 0;
    kept += (open | open_before) & present;
    open_before = open | (open_before & (present ^ 1));
  }
  return {i, kept, listed, open_before};
}

#ifdef __x86_64__

VFARCH_AVX2 __m256i at_least(__m256i values, __m256i least) {
  return _mm256_cmpeq_epi32(_mm256_max_epu32(values, least), values);
}

VFARCH_AVX2 unsigned bits_of(__m256i lanes) { return _mm256_movemask_ps(_mm256_castsi256_ps(lanes)); }

VFARCH_AVX2 __m256i positions_of(unsigned bits) {
  return _mm256_cvtepu8_epi32(_mm_loadu_si64(&format::kOnePositions[bits]));
}

/// Takes eight items at a time, and leaves the last few.
VFARCH_AVX2 Progress gather_avx2(Items items, const std::uint32_t* ranks, RankLimits limits,
                                 std::uint32_t* contenders) {
  using format::load256;
  using format::store256;
  const __m256i least_open = _mm256_set1_epi32(static_cast<int>(limits.open));
  const __m256i least_contending = _mm256_set1_epi32(static_cast<int>(limits.contending));
  Progress now;
  for (; now.read + 8 <= items.size; now.read += 8) {
    const __m256i pairs = load256(items.pairs + now.read);
    const __m256i symbols = load256(items.symbols + now.read);
    const __m256i places = load256(items.places + now.read);
    const __m256i rank = _mm256_i32gather_epi32(reinterpret_cast<const int*>(ranks), pairs, sizeof *ranks);
    const __m256i is_open = at_least(rank, least_open);
    const unsigned open = bits_of(is_open);
    const unsigned taken = bits_of(_mm256_cmpeq_epi32(symbols, _mm256_set1_epi32(-1)));
    // An open pair reaches over a taken item, and no two of those are neighbours.
    unsigned open_before = open << 1 | now.open_before;
    open_before |= (open_before & taken) << 1;
    const unsigned keep = (open | open_before) & ~taken & 0xff;
    const __m256i order = positions_of(keep);
    store256(items.symbols + now.kept, _mm256_permutevar8x32_epi32(symbols, order));
    store256(items.pairs + now.kept, _mm256_permutevar8x32_epi32(pairs & is_open, order));
    store256(items.places + now.kept, _mm256_permutevar8x32_epi32(places, order));
    // The lanes past those that are kept repeat the first, and must not be listed.
    const unsigned count = _mm_popcnt_u32(keep);
    const unsigned contend =
        _bzhi_u32(bits_of(_mm256_permutevar8x32_epi32(at_least(rank, least_contending), order)), count);
    store256(contenders + now.listed,
             _mm256_add_epi32(positions_of(contend), _mm256_set1_epi32(static_cast<int>(now.kept))));
    now.listed += _mm_popcnt_u32(contend);
    now.kept += count;
    now.open_before = open_before >> 8;
  }
  return now;
}

#endif

}  // namespace

std::size_t gather_items([[maybe_unused]] format::Kernel kernel, Items& items, const std::uint32_t* ranks,
                         RankLimits limits, std::uint32_t* contenders) {
  Progress progress;
#ifdef __x86_64__
  if (kernel != format::Kernel::scalar) progress = gather_avx2(items, ranks, limits, contenders);
#endif
  progress = gather_scalar(items, ranks, limits, contenders, progress);
  items.size = progress.kept;
  return progress.listed;
}

}  // namespace vfarch::grammar
