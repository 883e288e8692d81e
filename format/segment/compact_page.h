#pragma once

// One page of a compact segment's body: its codewords, a byte each, and then their operands as a bit string.
//
// To a reader, symbols and codewords are all *entries* of one list: first the symbols, then one entry of no bytes, and
// then the codewords. Unpacking turns each codeword into an *entry run*, which names the entries whose phrases make up
// its own: one symbol, or the codewords that it copies.

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "format/base/kernel.h"
#include "format/segment/copy_boxes.h"

namespace vfarch::format {

/// In every page but the last.
inline constexpr std::uint32_t kPageCodewords = 2048;

/// With the widest operands.
inline constexpr std::uint32_t kMaxCompactPageSize = kPageCodewords * (1 + (kCountBits + kGapBits) / 8);

/// unpack_page() may load this many bytes from a page's start, whatever its size.
inline constexpr std::uint32_t kCompactPageReach = kMaxCompactPageSize + 128;

/// A copy of the kind `back` moves the anchor only if its gap is at least this. A nearer one is usually a short word
/// in the middle of a long repeat, which then goes on.
inline constexpr std::uint32_t kMinAnchorGap = 64;

inline constexpr std::uint32_t kMaxEntries = 1U << 24;

/// The first entry in the high 24 bits, and in the low 8 how many more follow it.
using EntryRun = std::uint32_t;

constexpr EntryRun entry_run(std::uint32_t first, std::uint32_t count) { return first << kCountBits | (count - 1); }
constexpr std::uint32_t run_first(EntryRun run) { return run >> kCountBits; }
constexpr std::uint32_t run_count(EntryRun run) { return (run & 0xff) + 1; }

/// What each codeword means, in the form that the kernels load.
class BoxTable {
 public:
  struct Box {
    std::uint32_t base = UINT32_MAX;  ///< An EntryRun of the first symbol, or of the first gap and count.
    std::uint8_t width = 0;           ///< Of the operand.
    std::uint8_t count_bits = 0;      ///< The operand's low part.
    std::uint8_t is_continuing = 0;   ///< 0 or 0xff, as the next.
    std::uint8_t is_copy = 0;
  };

  /// Each gives the next free codeword its meaning, and throws if there is none. A codeword that gets no meaning names
  /// a symbol that no segment has.
  void add_symbols(std::uint32_t first, unsigned bits);
  void add_copies(const CopyBox& box);

  const Box& operator[](std::uint8_t codeword) const { return boxes_[codeword]; }

 private:
  void add(Box box);

  std::array<Box, kMaxBoxes> boxes_;
  std::size_t size_ = 0;
};

void put_page(std::string& out, const BoxTable& boxes, std::span<const std::uint8_t> codewords,
              std::span<const std::uint32_t> operands);

/// Fills `out` with a run for each codeword of `page`, of which the first has the number `first`. Throws unless the
/// operands fill the page, and each run lies among the `symbol_count` symbols or among the earlier codewords.
void unpack_page(Kernel kernel, const BoxTable& boxes, std::uint32_t symbol_count, std::string_view page,
                 std::uint32_t first, std::span<EntryRun> out);

}  // namespace vfarch::format
