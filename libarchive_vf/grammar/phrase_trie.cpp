#include "grammar/phrase_trie.h"

#include <utility>

#include "grammar/double_array.h"

namespace vfarch::grammar {

PhraseTrie::PhraseTrie(std::span<const std::string_view> phrases) {
  DoubleArrayLayout layout(phrases);
  add_children(layout, kRoot, layout.all(), 0);
}

/// `group` holds the phrases that pass through `node`, which lies `depth` bytes down.
void PhraseTrie::add_children(DoubleArrayLayout& layout, Node node, std::span<Symbol> group, std::size_t depth) {
  const DoubleArrayLayout::Branching branching = layout.branch(group, depth);
  cells_.resize(layout.size());
  cells_[node].base = branching.base;
  if (branching.ending != DoubleArrayLayout::Branching::kNone) {
    cells_[node].phrase_and_label = branching.ending << 9 | cells_[node].label();
  }
  for (std::size_t i = 0; i < branching.count; ++i) {
    const Node child = branching.base + branching.labels[i];
    cells_[child].phrase_and_label = kNoPhrase << 9 | branching.labels[i];
    add_children(layout, child, group.subspan(branching.starts[i], branching.starts[i + 1] - branching.starts[i]),
                 depth + 1);
  }
}

std::vector<PhraseTrie::Edge> PhraseTrie::edges() const {
  // A cell less its label is its parent's base. Chain the cells of each base, and then walk down from the root.
  std::vector<Node> first_child(cells_.size(), kRoot);
  std::vector<Node> next_sibling(cells_.size(), kRoot);
  for (Node node = 1; node < cells_.size(); ++node) {
    if (cells_[node].label() <= UINT8_MAX)
      next_sibling[node] = std::exchange(first_child[node - cells_[node].label()], node);
  }
  std::vector<Edge> edges;
  edges.reserve(cells_.size());
  Node parent = kRoot;
  for (std::size_t done = 0;; parent = edges[done++].child) {
    for (Node child = first_child[cells_[parent].base]; child != kRoot; child = next_sibling[child]) {
      edges.push_back({parent, child, static_cast<std::uint8_t>(cells_[child].label())});
    }
    if (done == edges.size()) return edges;
  }
}

}  // namespace vfarch::grammar
