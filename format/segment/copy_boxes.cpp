#include "format/segment/copy_boxes.h"

#include "format/base/packed_bits.h"

namespace vfarch::format {
namespace {

constexpr unsigned kNodeBits = 2;
constexpr std::string_view kMalformed = "a segment has a malformed tree of boxes";

/// Takes the nodes of the rectangle `area`. Each call halves a side, so the recursion is at most 32 deep.
void add_boxes(std::span<const BoxNode>& nodes, CopyBox area, std::vector<CopyBox>& boxes) {
  require(!nodes.empty(), kMalformed);
  const BoxNode node = nodes.front();
  nodes = nodes.subspan(1);
  if (node == BoxNode::unused) return;
  if (node == BoxNode::box) return boxes.push_back(area);
  unsigned& bits = node == BoxNode::halve_counts ? area.count_bits : area.gap_bits;
  require(bits != 0, kMalformed);
  --bits;
  add_boxes(nodes, area, boxes);
  (node == BoxNode::halve_counts ? area.first_count : area.first_gap) += 1U << bits;
  add_boxes(nodes, area, boxes);
}

}  // namespace

std::vector<CopyBox> boxes_of(std::span<const BoxNode> trees) {
  std::vector<CopyBox> boxes;
  for (const CopyKind kind : {CopyKind::back, CopyKind::continuing}) add_boxes(trees, {.kind = kind}, boxes);
  require(trees.empty(), kMalformed);
  return boxes;
}

void put_box_trees(std::string& out, std::span<const BoxNode> trees) {
  put<std::uint16_t>(out, trees.size());
  BitWriter bits(out);
  for (const BoxNode node : trees) bits.write(static_cast<std::uint32_t>(node), kNodeBits);
  bits.finish();
}

BoxTrees take_box_trees(Fields& fields) {
  BoxTrees trees(fields.take<std::uint16_t>());
  const std::string_view bits = take_bits(fields, trees.size() * kNodeBits);
  for (std::size_t i = 0; i < trees.size(); ++i) {
    trees[i] = static_cast<BoxNode>(static_cast<std::uint8_t>(bits[i / 4]) >> i % 4 * kNodeBits & 3);
  }
  return trees;
}

}  // namespace vfarch::format
