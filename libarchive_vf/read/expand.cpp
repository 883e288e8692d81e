#include "read/expand.h"

#include <algorithm>

#include "format/packed_bits.h"

#ifdef __x86_64__
#include "format/simd.h"
#endif

namespace vfarch::read {
namespace {

using format::Dictionary;
using format::Kernel;
using format::SegmentHead;

/// The queue of rules that are still to be split, and the list of leaves. Both grow at their ends.
struct Lists {
  std::uint32_t first_rule;
  Item* rules_end;
  Item* leaves_end;
};

void push_scalar(Lists& lists, Item item, bool is_wanted) {
  const bool is_rule = item_symbol(item) >= lists.first_rule;
  *lists.rules_end = item;
  *lists.leaves_end = item;
  lists.rules_end += static_cast<int>(is_wanted) & static_cast<int>(is_rule);
  lists.leaves_end += static_cast<int>(is_wanted) & static_cast<int>(!is_rule);
}

/// Leaves out the children that lie outside `wanted`: in a short read, that is most of the first and last codeword.
std::span<const Item> split_scalar(const SegmentHead& head, std::span<const Item> items, ExpandScratch& scratch,
                                   WindowRange wanted) {
  const std::uint32_t* const nodes = head.nodes();
  const std::uint8_t* const lengths = head.lengths();
  Lists lists{head.fields().import_count, scratch.rules, scratch.leaves};
  for (const Item item : items) {
    __builtin_prefetch(&nodes[item_symbol(item)]);
    push_scalar(lists, item, true);
  }
  for (const Item* next = scratch.rules; next != lists.rules_end; ++next) {
    const std::uint32_t offset = item_offset(*next);
    const format::RulePair pair = nodes[item_symbol(*next)];
    // The children's items must wait for the left one's length.
    __builtin_prefetch(&nodes[format::left_child(pair)]);
    __builtin_prefetch(&nodes[format::right_child(pair)]);
    const std::uint32_t middle = offset + lengths[format::left_child(pair)];
    push_scalar(lists, make_item(format::left_child(pair), offset), middle > wanted.begin);
    push_scalar(lists, make_item(format::right_child(pair), middle), middle < wanted.end);
  }
  return {scratch.leaves, lists.leaves_end};
}

/// Copies of a fixed size run past their phrase, so the leaves are first put in order, through a bit for each start.
void place_in_order(Kernel kernel, const SegmentHead& head, const Dictionary& dictionary, std::span<const Item> leaves,
                    std::uint32_t last_offset, ExpandScratch& scratch) {
  const std::size_t words = std::min((last_offset + format::kMaxPhrase) / 64 + 1, kMaxWindow / 64);
  std::fill_n(scratch.leaf_starts, words, 0);
  for (const Item leaf : leaves) {
    scratch.leaf_at[item_offset(leaf)] = static_cast<format::LocalSymbol>(leaf);
    scratch.leaf_starts[item_offset(leaf) / 64] |= std::uint64_t{1} << item_offset(leaf) % 64;
  }
  std::uint32_t* const starts = scratch.rules;
  format::find_ones(kernel, {reinterpret_cast<const char*>(scratch.leaf_starts), words * 8}, starts);
  const std::uint32_t* const nodes = head.nodes();
  const char* const text = dictionary.text();
  for (const std::uint32_t start : std::span(starts, leaves.size())) {
    std::memcpy(scratch.window + start, text + format::span_offset(nodes[scratch.leaf_at[start]]),
                format::kMaxDictionaryPhrase);
  }
}

#ifdef __x86_64__

VFARCH_AVX2 Item* compress_avx2(Item* end, __m256i items, unsigned lanes) {
  const __m256i order = _mm256_cvtepu8_epi32(_mm_loadu_si64(&format::kOnePositions[lanes]));
  format::store256(end, _mm256_permutevar8x32_epi32(items, order));
  return end + std::popcount(lanes);
}

VFARCH_AVX2 void push_avx2(Lists& lists, __m256i items, std::size_t count) {
  const unsigned lanes = (1U << count) - 1;
  const __m256i is_leaf =
      _mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<int>(lists.first_rule)), items & _mm256_set1_epi32(0xffff));
  const unsigned leaves = _mm256_movemask_ps(_mm256_castsi256_ps(is_leaf));
  lists.rules_end = compress_avx2(lists.rules_end, items, lanes & ~leaves);
  lists.leaves_end = compress_avx2(lists.leaves_end, items, lanes & leaves);
}

/// Lanes past `count` are zero: symbol 0, which is never a rule.
VFARCH_AVX2 __m256i load_avx2(const Item* from, std::size_t count) {
  const __m256i lanes =
      _mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<int>(count)), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
  return _mm256_maskload_epi32(reinterpret_cast<const int*>(from), lanes);
}

VFARCH_AVX2 std::span<const Item> split_avx2(const SegmentHead& head, std::span<const Item> items,
                                             ExpandScratch& scratch) {
  const auto* const nodes = reinterpret_cast<const int*>(head.nodes());
  const auto* const lengths = reinterpret_cast<const int*>(head.lengths());
  const __m256i low = _mm256_set1_epi32(0xffff);
  Lists lists{head.fields().import_count, scratch.rules, scratch.leaves};
  for (std::size_t done = 0; done < items.size(); done += 8) {
    const std::size_t count = std::min<std::size_t>(8, items.size() - done);
    push_avx2(lists, load_avx2(&items[done], count), count);
  }
  for (const Item* next = scratch.rules; next != lists.rules_end;) {
    const auto count = std::min<std::size_t>(8, lists.rules_end - next);
    const __m256i rules = load_avx2(next, count);
    next += count;
    const __m256i used = _mm256_cmpgt_epi32(rules & low, _mm256_setzero_si256());
    const __m256i pairs = _mm256_mask_i32gather_epi32(_mm256_setzero_si256(), nodes, rules & low, used, 4);
    const __m256i left_lengths = _mm256_i32gather_epi32(lengths, pairs & low, 1) & _mm256_set1_epi32(0xff);
    const __m256i offsets = _mm256_andnot_si256(low, rules);
    push_avx2(lists, offsets | (pairs & low), count);
    push_avx2(lists, _mm256_add_epi32(offsets, _mm256_slli_epi32(left_lengths, 16)) | _mm256_srli_epi32(pairs, 16),
              count);
  }
  return {scratch.leaves, lists.leaves_end};
}

VFARCH_AVX512 void push_avx512(Lists& lists, __m512i items, __mmask16 lanes) {
  const __mmask16 rules = _mm512_mask_cmpge_epu32_mask(lanes, items & _mm512_set1_epi32(0xffff),
                                                       _mm512_set1_epi32(static_cast<int>(lists.first_rule)));
  const auto leaves = static_cast<__mmask16>(lanes & ~rules);
  _mm512_storeu_si512(lists.rules_end, _mm512_maskz_compress_epi32(rules, items));
  _mm512_storeu_si512(lists.leaves_end, _mm512_maskz_compress_epi32(leaves, items));
  lists.rules_end += std::popcount(rules);
  lists.leaves_end += std::popcount(leaves);
}

VFARCH_AVX512 std::span<const Item> split_avx512(const SegmentHead& head, std::span<const Item> items,
                                                 ExpandScratch& scratch) {
  const std::uint32_t* const nodes = head.nodes();
  const __m512i low = _mm512_set1_epi32(0xffff);
  Lists lists{head.fields().import_count, scratch.rules, scratch.leaves};
  for (std::size_t done = 0; done < items.size(); done += 16) {
    const __mmask16 lanes = format::first_lanes(items.size() - done);
    push_avx512(lists, _mm512_maskz_loadu_epi32(lanes, &items[done]), lanes);
  }
  for (const Item* next = scratch.rules; next != lists.rules_end;) {
    const __mmask16 lanes = format::first_lanes(lists.rules_end - next);
    const __m512i rules = _mm512_loadu_si512(next);
    next += std::popcount(lanes);
    const __m512i pairs = _mm512_mask_i32gather_epi32(rules, lanes, rules & low, nodes, 4);
    const __m512i left_lengths =
        _mm512_mask_i32gather_epi32(pairs, lanes, pairs & low, head.lengths(), 1) & _mm512_set1_epi32(0xff);
    const __m512i offsets = _mm512_andnot_si512(low, rules);
    push_avx512(lists, offsets | (pairs & low), lanes);
    push_avx512(lists, _mm512_add_epi32(offsets, _mm512_slli_epi32(left_lengths, 16)) | _mm512_srli_epi32(pairs, 16),
                lanes);
  }
  return {scratch.leaves, lists.leaves_end};
}

/// A masked store writes a phrase and no more, so the leaves need no order.
VFARCH_AVX512 void place_avx512(const SegmentHead& head, const Dictionary& dictionary, std::span<const Item> leaves,
                                ExpandScratch& scratch) {
  const std::uint32_t* const nodes = head.nodes();
  const char* const text = dictionary.text();
  for (const Item leaf : leaves) {
    const format::PhraseSpan span = nodes[item_symbol(leaf)];
    _mm256_mask_storeu_epi8(scratch.window + item_offset(leaf), _bzhi_u32(~0U, span),
                            format::load256(text + format::span_offset(span)));
  }
}

#endif

}  // namespace

void expand(Kernel kernel, const SegmentHead& head, const Dictionary& dictionary, std::span<const Item> items,
            ExpandScratch& scratch, WindowRange wanted) {
  const auto split = [&] {
#ifdef __x86_64__
    // A few codewords do not fill the lanes, and a gather then only makes each level wait longer.
    constexpr std::size_t kMinForVectors = 24;
    if (kernel == Kernel::avx512 && items.size() >= kMinForVectors) return split_avx512(head, items, scratch);
    if (kernel == Kernel::avx2 && items.size() >= kMinForVectors) return split_avx2(head, items, scratch);
#endif
    return split_scalar(head, items, scratch, wanted);
  };
#ifdef __x86_64__
  if (kernel == Kernel::avx512) return place_avx512(head, dictionary, split(), scratch);
#endif
  place_in_order(kernel, head, dictionary, split(), item_offset(items.back()), scratch);
}

}  // namespace vfarch::read
