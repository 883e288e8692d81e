#pragma once

// The boxes of a compact segment's copies.
//
// A copy has a *count* of codewords and a *gap*, which says where they are. All pairs of the two form a plane, and a
// *box* is a rectangle in it whose sides are powers of two. A codeword names the box, and its operand the point within
// it. The boxes of a segment come from halving the plane again and again, so a tree of cuts describes them all.

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "format/base/bytes.h"

namespace vfarch::format {

inline constexpr unsigned kCountBits = 8;
inline constexpr unsigned kGapBits = 24;

/// A codeword is one byte.
inline constexpr std::size_t kMaxBoxes = 256;

enum class CopyKind : std::uint8_t {
  back,        ///< Its source ends `gap` codewords before the copy itself.
  continuing,  ///< Its source starts `gap` codewords after the anchor, where an earlier copy's source ended.
};

struct CopyBox {
  CopyKind kind = CopyKind::back;
  std::uint32_t first_count = 1;
  unsigned count_bits = kCountBits;
  std::uint32_t first_gap = 0;
  unsigned gap_bits = kGapBits;
};

/// What becomes of a rectangle.
enum class BoxNode : std::uint8_t { unused = 0, box = 1, halve_counts = 2, halve_gaps = 3 };

/// The trees of both kinds, one after the other. Each node comes before its lower half, and that before the upper.
using BoxTrees = std::vector<BoxNode>;

/// In the order of their codewords. Throws unless `trees` are exactly two trees.
std::vector<CopyBox> boxes_of(std::span<const BoxNode> trees);

void put_box_trees(std::string& out, std::span<const BoxNode> trees);
BoxTrees take_box_trees(Fields& fields);

}  // namespace vfarch::format
