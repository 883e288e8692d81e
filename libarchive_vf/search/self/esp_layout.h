#pragma once

// The arrays of an ESP shard: the grammar of the text's whole ESP tree (see grammar/methods/esp_parser.h), in which
// equal subtrees are one symbol. Symbols 0 to 255 are the bytes, 256 is the separator, and the others are rules. Rules
// are numbered in the order of their left children, so the rules that have one left child are neighbours.

#include <cstdint>
#include <functional>

#include "format/index/paged_arrays.h"
#include "search/self/shard_text.h"

namespace vfarch::search {

/// `advance` is told of each part of the text that has been parsed.
void add_esp_layout(format::ArrayWriter& writer, ShardText text, const std::function<void(std::size_t)>& advance);

/// Reads what add_esp_layout() wrote. The members are in the order of the directory.
struct EspLayout {
  static constexpr std::uint32_t kSeparator = 256;
  static constexpr std::uint32_t kLeaves = kSeparator + 1;

  explicit EspLayout(format::Directory& directory);

  std::uint32_t root;
  format::FramedArray lefts;  ///< By symbol, as are the next three. A leaf has 0 for its children.
  format::FramedArray rights;
  format::FramedArray lengths;
  format::FramedArray uses;            ///< The symbol's nodes in the tree.
  format::FramedArray first_by_left;   ///< The first rule that has this left child.
  format::FramedArray first_by_right;  ///< Where those that have this right child start in `by_right`.
  format::PackedArray by_right;        ///< All rules, by their right child and then by number.
};

}  // namespace vfarch::search
