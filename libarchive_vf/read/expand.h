#pragma once

#include <cstdint>
#include <span>

#include "format/kernel.h"
#include "format/segment.h"

namespace vfarch::read {

// The short path of decoding: codewords are expanded straight from a segment's rules, a level at a time. Each item
// knows where its bytes go, so the items of a level are independent, and only rules are looked at again.

/// A symbol in the low half, and in the high half the offset of its phrase in the window that is being decoded.
using Item = std::uint32_t;

constexpr Item make_item(std::uint32_t symbol, std::uint32_t offset) { return symbol | offset << 16; }
constexpr std::uint32_t item_symbol(Item item) { return item & 0xffff; }
constexpr std::uint32_t item_offset(Item item) { return item >> 16; }

/// Holds the longest stride.
inline constexpr std::uint32_t kMaxWindow = 1U << 16;
static_assert(format::kMaxStride * format::kMaxPhrase < kMaxWindow);

/// Working memory for one thread. Only the part that is used is ever touched.
struct ExpandScratch {
  static constexpr std::size_t kSlack = 64;  ///< For the widest store.

  format::LocalSymbol symbols[kMaxWindow + kSlack];
  Item codewords[kMaxWindow + kSlack];
  Item rules[kMaxWindow + kSlack];
  Item leaves[kMaxWindow + kSlack];
  format::LocalSymbol leaf_at[kMaxWindow];
  std::uint64_t leaf_starts[kMaxWindow / 64];
  char window[kMaxWindow + kSlack];
};

/// The bytes [begin, end) of a window.
struct WindowRange {
  std::uint32_t begin = 0;
  std::uint32_t end = kMaxWindow;
};

/// Writes the phrase of each item to scratch.window, at its offset. The phrases lie end to end, and end before
/// kMaxWindow. Bytes after the last are overwritten, and those outside `wanted` may be left out.
void expand(format::Kernel kernel, const format::SegmentHead& head, const format::Dictionary& dictionary,
            std::span<const Item> items, ExpandScratch& scratch, WindowRange wanted = {});

}  // namespace vfarch::read
