#pragma once

// The *short path* of decoding, for reads that are too small to pay for a PhraseTable (the long path).
//
// A codeword is a symbol, which is either a *leaf* (a phrase of the dictionary, ready to copy) or a *rule* (two other
// symbols). Expanding rules by recursion would wait for one cache miss after another. But the length of every symbol's
// phrase is known, so each symbol can be paired with the offset of its bytes in the *window*, the buffer being filled.
// Such a pair is an *item*, and items can be handled in any order. All rules wait in one queue, and each is split into
// two items, so the misses of a whole level overlap. A child that lies outside the wanted bytes is dropped. At the end
// only leaves remain, and each is one copy.

#include <cstdint>
#include <span>

#include "format/base/kernel.h"
#include "format/segment/segment.h"

namespace vfarch::read {

/// A symbol in the low half, and in the high half the offset of its phrase in the window that is being decoded.
using Item = std::uint32_t;

constexpr Item make_item(std::uint32_t symbol, std::uint32_t offset) { return symbol | offset << 16; }
constexpr std::uint32_t item_symbol(Item item) { return item & 0xffff; }
constexpr std::uint32_t item_offset(Item item) { return item >> 16; }

/// A window is large enough for the bytes of the longest possible stride.
inline constexpr std::uint32_t kMaxWindow = 1U << 16;
static_assert(format::kMaxStride * format::kMaxPhrase < kMaxWindow);

/// Working memory for one thread. Only the part that is used is ever touched.
struct ExpandScratch {
  static constexpr std::size_t kSlack = 64;  ///< Room for a vector store that runs past the end.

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
