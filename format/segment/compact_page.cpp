// A vector kernel unpacks a group of codewords at once. Two things depend on the codewords before: an operand's place,
// which is a running sum of widths, and the anchor, which is a running sum that some copies start afresh. Both are
// prefix sums, taken in as many steps as the group's size has bits.

#include "format/segment/compact_page.h"

#include <bit>

#include "format/base/packed_bits.h"

#ifdef __x86_64__
#include "format/base/simd.h"
#endif

namespace vfarch::format {
namespace {

/// A page, and how far its unpacking has come. Faults are gathered in the sign bit of `faults`, so that no loop needs a
/// branch for them. All numbers are far below 2^31 up to the first fault.
struct Unpacking {
  const BoxTable& boxes;
  const std::uint8_t* codewords;
  const char* operands;
  std::uint32_t symbol_count;
  std::uint32_t first;
  std::span<EntryRun> out;

  std::uint32_t done = 0;
  std::uint32_t bit = 0;
  std::uint32_t anchor = 0;
  std::uint32_t faults = 0;
};

Unpacking unpack_scalar(Unpacking page) {
  for (; page.done < page.out.size(); ++page.done) {
    const BoxTable::Box box = page.boxes[page.codewords[page.done]];
    const auto operand = static_cast<std::uint32_t>(load<std::uint64_t>(page.operands + page.bit / 8) >> page.bit % 8 &
                                                    ((std::uint64_t{1} << box.width) - 1));
    page.bit += box.width;
    const std::uint32_t value = run_first(box.base) + (operand >> box.count_bits);
    const std::uint32_t count = run_count(box.base) + (operand & ((1U << box.count_bits) - 1));
    const std::uint32_t number = page.first + page.done;
    const std::uint32_t copy = box.is_copy != 0 ? UINT32_MAX : 0;
    const std::uint32_t continuing = box.is_continuing != 0 ? UINT32_MAX : 0;
    const std::uint32_t end = ((page.anchor + value + count) & continuing) | ((number - value) & ~continuing);
    const std::uint32_t moves = continuing | (value >= kMinAnchorGap ? copy : 0);
    page.anchor = (end & moves) | (page.anchor & ~moves);
    page.faults |= (((end - count) | (number - end)) & copy) | ((page.symbol_count - 1 - value) & ~copy);
    page.out[page.done] =
        entry_run(((end - count + page.symbol_count + 1) & copy) | (value & ~copy), (count & copy) | (1 & ~copy));
  }
  return page;
}

#ifdef __x86_64__

VFARCH_AVX2 inline __m256i all_lanes(std::uint32_t value) { return _mm256_set1_epi32(static_cast<int>(value)); }

/// The last lane of the low half in each lane of the high half, and zeros in the low half.
VFARCH_AVX2 inline __m256i from_low_half(__m256i lanes) {
  return _mm256_shuffle_epi32(_mm256_permute2x128_si256(lanes, lanes, 0x08), 0xff);
}

VFARCH_AVX2 Unpacking unpack_avx2(Unpacking page) {
  constexpr std::uint32_t kLanes = 8;
  const __m256i ones = all_lanes(UINT32_MAX);
  const __m256i low_byte = all_lanes(0xff);
  const __m256i last_symbol = all_lanes(page.symbol_count - 1);
  __m256i numbers = _mm256_add_epi32(all_lanes(page.first), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
  __m256i anchor = _mm256_setzero_si256();
  __m256i faults = _mm256_setzero_si256();
  for (; page.done + kLanes <= page.out.size(); page.done += kLanes) {
    // Plain loads, because a gather is slower on many processors.
    const auto box = [&page](int lane) {
      return std::bit_cast<long long>(page.boxes[page.codewords[page.done + lane]]);
    };
    const __m256 some = _mm256_castsi256_ps(_mm256_setr_epi64x(box(0), box(1), box(4), box(5)));
    const __m256 others = _mm256_castsi256_ps(_mm256_setr_epi64x(box(2), box(3), box(6), box(7)));
    const __m256i bases = _mm256_castps_si256(_mm256_shuffle_ps(some, others, 0x88));
    const __m256i shapes = _mm256_castps_si256(_mm256_shuffle_ps(some, others, 0xdd));
    const __m256i widths = _mm256_and_si256(shapes, low_byte);
    const __m256i count_bits = _mm256_and_si256(_mm256_srli_epi32(shapes, 8), low_byte);
    const __m256i copy = _mm256_srai_epi32(shapes, 31);
    const __m256i continuing = _mm256_srai_epi32(_mm256_slli_epi32(shapes, 8), 31);

    __m256i sums = _mm256_add_epi32(widths, _mm256_slli_si256(widths, 4));
    sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
    sums = _mm256_add_epi32(sums, from_low_half(sums));
    const __m256i places = _mm256_add_epi32(_mm256_sub_epi32(sums, widths), all_lanes(page.bit % 8));
    const char* const bytes = page.operands + page.bit / 8;
    page.bit += static_cast<std::uint32_t>(_mm256_extract_epi32(sums, kLanes - 1));
    const __m256i words = _mm256_srli_epi32(places, 5);
    const __m256i shifts = _mm256_and_si256(places, all_lanes(31));
    const __m256i operands = _mm256_andnot_si256(
        _mm256_sllv_epi32(ones, widths),
        _mm256_or_si256(_mm256_srlv_epi32(_mm256_permutevar8x32_epi32(load256(bytes), words), shifts),
                        _mm256_sllv_epi32(_mm256_permutevar8x32_epi32(load256(bytes + 4), words),
                                          _mm256_sub_epi32(all_lanes(32), shifts))));
    const __m256i values = _mm256_add_epi32(_mm256_srli_epi32(bases, 8), _mm256_srlv_epi32(operands, count_bits));
    const __m256i more = _mm256_add_epi32(_mm256_and_si256(bases, low_byte),
                                          _mm256_andnot_si256(_mm256_sllv_epi32(ones, count_bits), operands));
    const __m256i counts = _mm256_sub_epi32(more, ones);

    const __m256i back_ends = _mm256_sub_epi32(numbers, values);
    __m256i fresh = _mm256_and_si256(_mm256_andnot_si256(continuing, copy),
                                     _mm256_cmpgt_epi32(values, all_lanes(kMinAnchorGap - 1)));
    __m256i anchors = _mm256_or_si256(_mm256_and_si256(fresh, back_ends),
                                      _mm256_and_si256(continuing, _mm256_add_epi32(values, counts)));
    anchors = _mm256_add_epi32(anchors, _mm256_andnot_si256(fresh, _mm256_slli_si256(anchors, 4)));
    fresh = _mm256_or_si256(fresh, _mm256_slli_si256(fresh, 4));
    anchors = _mm256_add_epi32(anchors, _mm256_andnot_si256(fresh, _mm256_slli_si256(anchors, 8)));
    fresh = _mm256_or_si256(fresh, _mm256_slli_si256(fresh, 8));
    anchors = _mm256_add_epi32(anchors, _mm256_andnot_si256(fresh, from_low_half(anchors)));
    fresh = _mm256_or_si256(fresh, from_low_half(fresh));
    anchors = _mm256_add_epi32(anchors, _mm256_andnot_si256(fresh, anchor));
    anchor = _mm256_permutevar8x32_epi32(anchors, all_lanes(kLanes - 1));

    const __m256i ends = _mm256_blendv_epi8(back_ends, anchors, continuing);
    const __m256i starts = _mm256_sub_epi32(ends, counts);
    faults =
        _mm256_or_si256(faults, _mm256_blendv_epi8(_mm256_sub_epi32(last_symbol, values),
                                                   _mm256_or_si256(starts, _mm256_sub_epi32(numbers, ends)), copy));
    const __m256i entries =
        _mm256_blendv_epi8(values, _mm256_add_epi32(starts, all_lanes(page.symbol_count + 1)), copy);
    store256(&page.out[page.done], _mm256_or_si256(_mm256_slli_epi32(entries, 8), _mm256_and_si256(more, copy)));
    numbers = _mm256_add_epi32(numbers, all_lanes(kLanes));
  }
  page.anchor = static_cast<std::uint32_t>(_mm256_cvtsi256_si32(anchor));
  page.faults = _mm256_movemask_ps(_mm256_castsi256_ps(faults)) != 0 ? UINT32_MAX : 0;
  return page;
}

VFARCH_AVX512 inline __m512i all_wide_lanes(std::uint32_t value) { return _mm512_set1_epi32(static_cast<int>(value)); }

/// One step of a prefix sum: adds to each lane the one `kSteps` before it, unless a sum starts afresh in between.
template <int kSteps>
VFARCH_AVX512 inline void add_earlier(__m512i& sums, std::uint32_t& fresh) {
  sums = _mm512_mask_add_epi32(sums, static_cast<__mmask16>(~fresh), sums,
                               _mm512_alignr_epi32(sums, _mm512_setzero_si512(), 16 - kSteps));
  fresh |= fresh << kSteps;
}

/// `fresh` has a bit for each lane at which a sum starts. Lanes before the first of these go on from `before`.
VFARCH_AVX512 inline __m512i prefix_sums(__m512i sums, std::uint32_t fresh, __m512i before) {
  add_earlier<1>(sums, fresh);
  add_earlier<2>(sums, fresh);
  add_earlier<4>(sums, fresh);
  add_earlier<8>(sums, fresh);
  return _mm512_mask_add_epi32(sums, static_cast<__mmask16>(~fresh), sums, before);
}

VFARCH_AVX512 inline std::uint32_t last_lane(__m512i lanes) {
  return static_cast<std::uint32_t>(_mm_extract_epi32(_mm512_extracti32x4_epi32(lanes, 3), 3));
}

VFARCH_AVX512 Unpacking unpack_avx512(Unpacking page) {
  constexpr std::uint32_t kLanes = 16;
  const __m512i zeros = _mm512_setzero_si512();
  const __m512i ones = all_wide_lanes(UINT32_MAX);
  const __m512i low_byte = all_wide_lanes(0xff);
  const __m512i last_symbol = all_wide_lanes(page.symbol_count - 1);
  __m512i numbers = _mm512_add_epi32(all_wide_lanes(page.first), lane_numbers());
  __m512i anchors = zeros;
  __m512i faults = zeros;
  for (; page.done + kLanes <= page.out.size(); page.done += kLanes) {
    const __m512i codewords = _mm512_cvtepu8_epi32(load128(page.codewords + page.done));
    const __m512i bases = _mm512_i32gather_epi32(codewords, &page.boxes[0].base, sizeof(BoxTable::Box));
    const __m512i shapes = _mm512_i32gather_epi32(codewords, &page.boxes[0].width, sizeof(BoxTable::Box));
    const __m512i widths = _mm512_and_si512(shapes, low_byte);
    const __m512i count_bits = _mm512_and_si512(_mm512_srli_epi32(shapes, 8), low_byte);
    const __mmask16 copy = _mm512_cmpgt_epi32_mask(zeros, shapes);
    const __mmask16 continuing = _mm512_cmpgt_epi32_mask(zeros, _mm512_slli_epi32(shapes, 8));

    const __m512i sums = prefix_sums(widths, 0, zeros);
    const __m512i places = _mm512_add_epi32(_mm512_sub_epi32(sums, widths), all_wide_lanes(page.bit % 8));
    const char* const bytes = page.operands + page.bit / 8;
    page.bit += last_lane(sums);
    const __m512i words = _mm512_srli_epi32(places, 5);
    const __m512i operands =
        _mm512_andnot_si512(_mm512_sllv_epi32(ones, widths),
                            _mm512_shrdv_epi32(_mm512_permutexvar_epi32(words, _mm512_loadu_si512(bytes)),
                                               _mm512_permutexvar_epi32(words, _mm512_loadu_si512(bytes + 4)), places));
    const __m512i values = _mm512_add_epi32(_mm512_srli_epi32(bases, 8), _mm512_srlv_epi32(operands, count_bits));
    const __m512i more = _mm512_add_epi32(_mm512_and_si512(bases, low_byte),
                                          _mm512_andnot_si512(_mm512_sllv_epi32(ones, count_bits), operands));
    const __m512i counts = _mm512_sub_epi32(more, ones);

    const __m512i back_ends = _mm512_sub_epi32(numbers, values);
    const auto fresh =
        static_cast<__mmask16>(copy & ~continuing & _mm512_cmpgt_epi32_mask(values, all_wide_lanes(kMinAnchorGap - 1)));
    anchors = prefix_sums(_mm512_mask_add_epi32(_mm512_maskz_mov_epi32(fresh, back_ends), continuing, values, counts),
                          fresh, _mm512_permutexvar_epi32(all_wide_lanes(kLanes - 1), anchors));

    const __m512i ends = _mm512_mask_mov_epi32(back_ends, continuing, anchors);
    const __m512i starts = _mm512_sub_epi32(ends, counts);
    faults = _mm512_or_si512(faults, _mm512_mask_or_epi32(_mm512_sub_epi32(last_symbol, values), copy, starts,
                                                          _mm512_sub_epi32(numbers, ends)));
    const __m512i entries =
        _mm512_slli_epi32(_mm512_mask_add_epi32(values, copy, starts, all_wide_lanes(page.symbol_count + 1)), 8);
    _mm512_storeu_si512(&page.out[page.done], _mm512_mask_or_epi32(entries, copy, entries, more));
    numbers = _mm512_add_epi32(numbers, all_wide_lanes(kLanes));
  }
  page.anchor = last_lane(anchors);
  page.faults = _mm512_cmpgt_epi32_mask(zeros, faults) != 0 ? UINT32_MAX : 0;
  return page;
}

#endif

/// Unpacks the whole groups that the kernel has a vector for.
Unpacking unpack_groups([[maybe_unused]] Kernel kernel, const Unpacking& page) {
#ifdef __x86_64__
  if (kernel == Kernel::avx512) return unpack_avx512(page);
  if (kernel == Kernel::avx2) return unpack_avx2(page);
#endif
  return page;
}

}  // namespace

void BoxTable::add_symbols(std::uint32_t first, unsigned bits) {
  add({.base = entry_run(first, 1), .width = static_cast<std::uint8_t>(bits)});
}

void BoxTable::add_copies(const CopyBox& box) {
  add({.base = entry_run(box.first_gap, box.first_count),
       .width = static_cast<std::uint8_t>(box.count_bits + box.gap_bits),
       .count_bits = static_cast<std::uint8_t>(box.count_bits),
       .is_continuing = static_cast<std::uint8_t>(box.kind == CopyKind::continuing ? 0xff : 0),
       .is_copy = 0xff});
}

void BoxTable::add(Box box) {
  require(size_ < kMaxBoxes, "a segment has too many boxes");
  boxes_[size_++] = box;
}

void put_page(std::string& out, const BoxTable& boxes, std::span<const std::uint8_t> codewords,
              std::span<const std::uint32_t> operands) {
  out.append(codewords.begin(), codewords.end());
  BitWriter bits(out);
  for (std::size_t i = 0; i < codewords.size(); ++i) bits.write(operands[i], boxes[codewords[i]].width);
  bits.finish();
}

void unpack_page(Kernel kernel, const BoxTable& boxes, std::uint32_t symbol_count, std::string_view page,
                 std::uint32_t first, std::span<EntryRun> out) {
  const auto* const codewords = reinterpret_cast<const std::uint8_t*>(page.data());
  const Unpacking unpacked =
      unpack_scalar(unpack_groups(kernel, {boxes, codewords, page.data() + out.size(), symbol_count, first, out}));
  require(out.size() + divide_up(unpacked.bit, 8) == page.size(), "a segment has a page that its operands do not fill");
  require(unpacked.faults >> 31 == 0, "a segment has a codeword that names neither a symbol nor earlier codewords");
}

}  // namespace vfarch::format
