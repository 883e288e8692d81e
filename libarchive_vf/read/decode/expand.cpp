#include "read/decode/expand.h"

#include <algorithm>

#include "format/base/packed_bits.h"

#ifdef __x86_64__
#include "format/base/simd.h"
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

void push(Lists& lists, Item item, bool is_wanted) {
  const bool is_rule = item_symbol(item) >= lists.first_rule;
  *lists.rules_end = item;
  *lists.leaves_end = item;
  lists.rules_end += static_cast<int>(is_wanted) & static_cast<int>(is_rule);
  lists.leaves_end += static_cast<int>(is_wanted) & static_cast<int>(!is_rule);
}

/// The time goes to cache misses, which prefetching overlaps better than the gathers of AVX2 and AVX-512 do.
/// Leaves out the children that lie outside `wanted`: in a short read, that is most of the first and last codeword.
std::span<const Item> split(const SegmentHead& head, std::span<const Item> items, ExpandScratch& scratch,
                            WindowRange wanted) {
  const std::uint32_t* const nodes = head.nodes();
  const std::uint8_t* const lengths = head.lengths();
  Lists lists{head.fields().import_count, scratch.rules, scratch.leaves};
  for (const Item item : items) {
    __builtin_prefetch(&nodes[item_symbol(item)]);
    push(lists, item, true);
  }
  for (const Item* next = scratch.rules; next != lists.rules_end; ++next) {
    const std::uint32_t offset = item_offset(*next);
    const format::RulePair pair = nodes[item_symbol(*next)];
    // The children's items must wait for the left one's length.
    __builtin_prefetch(&nodes[format::left_child(pair)]);
    __builtin_prefetch(&nodes[format::right_child(pair)]);
    const std::uint32_t middle = offset + lengths[format::left_child(pair)];
    push(lists, make_item(format::left_child(pair), offset), middle > wanted.begin);
    push(lists, make_item(format::right_child(pair), middle), middle < wanted.end);
  }
  return {scratch.leaves, lists.leaves_end};
}

/// Copies each leaf's phrase to the window. A copy has a fixed size and runs past its phrase, so leaves must go from
/// left to right. They are sorted by setting a bit at each one's offset, and then listing the bits.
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
  const std::span<const Item> leaves = split(head, items, scratch, wanted);
#ifdef __x86_64__
  if (kernel == Kernel::avx512) return place_avx512(head, dictionary, leaves, scratch);
#endif
  place_in_order(kernel, head, dictionary, leaves, item_offset(items.back()), scratch);
}

}  // namespace vfarch::read
