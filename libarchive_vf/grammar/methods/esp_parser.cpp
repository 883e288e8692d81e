#include "grammar/methods/esp_parser.h"

#include <algorithm>
#include <bit>

namespace vfarch::grammar {
namespace {

/// Alphabet reduction takes 2^64 names to 128 labels, then to 14, 8 and 6: this is the log* n of the bounds.
constexpr std::size_t kReductions = 4;
constexpr std::uint8_t kReducedLabels = 6;
constexpr std::uint8_t kFinalLabels = 3;

/// How far a landmark looks: one node for each label that is removed and two for the extrema, and to the left one more
/// for each reduction. A block's length depends on the landmark three nodes after its start.
constexpr std::size_t kLandmarkReach = kReducedLabels - kFinalLabels + 2;
constexpr std::size_t kLookBack = kLandmarkReach + kReductions;
constexpr std::size_t kLookAhead = kLandmarkReach + 3;

/// The finaliser of SplitMix64: a bijection that spreads every bit.
std::uint64_t mix(std::uint64_t value) {
  value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
  value = (value ^ value >> 27) * 0x94d049bb133111eb;
  return value ^ value >> 31;
}

/// The lowest bit in which a value differs from its left neighbour, and its value there. Neighbours that differ get
/// labels that differ. In a run the label means nothing.
std::uint8_t reduce(std::uint64_t left, std::uint64_t value) {
  if (left == value) return 0;
  const int bit = std::countr_zero(left ^ value);
  return static_cast<std::uint8_t>(2 * bit + (value >> bit & 1));
}

/// Labels 0, 1 and 2, with no two neighbours equal away from runs and ends.
std::vector<std::uint8_t> three_labels(std::span<const EspNode> nodes) {
  std::vector<std::uint8_t> labels(nodes.size());
  for (std::size_t at = 1; at < nodes.size(); ++at) labels[at] = reduce(nodes[at - 1].name, nodes[at].name);
  for (std::size_t round = 1; round < kReductions; ++round) {
    for (std::size_t at = nodes.size() - 1; at > 0; --at) labels[at] = reduce(labels[at - 1], labels[at]);
  }
  for (std::uint8_t removed = kFinalLabels; removed < kReducedLabels; ++removed) {
    unsigned left = labels[0];
    for (std::size_t at = 1; at + 1 < nodes.size(); ++at) {
      const auto least_free = static_cast<std::uint8_t>(std::countr_one(1U << left | 1U << labels[at + 1]));
      left = labels[at];
      labels[at] = left == removed ? least_free : labels[at];
    }
  }
  return labels;
}

/// Finds the places where a block must start. No two are neighbours, so pairs and a last triple fill each gap.
class Anchors {
 public:
  explicit Anchors(std::span<const EspNode> nodes) : nodes_(nodes), labels_(three_labels(nodes)) {}

  /// For a place from 2 to the end. A single node between runs joins the run before it; a single first node joins the
  /// run after it.
  bool at(std::size_t place) const {
    if (place + 1 >= nodes_.size()) return place == nodes_.size();
    if (repeats(place)) return false;
    if (repeats(place + 1)) return true;   // A run starts.
    if (repeats(place + 2)) return false;  // One starts at the next node.
    if (repeats(place - 1)) return true;   // One has ended.
    return !repeats(place - 2) && is_landmark(place);
  }

 private:
  bool repeats(std::size_t place) const {
    return place > 0 && place < nodes_.size() && nodes_[place].name == nodes_[place - 1].name;
  }

  bool is_maximum(std::size_t place) const {
    return place + 1 < labels_.size() && labels_[place] > std::max(labels_[place - 1], labels_[place + 1]);
  }

  /// The maxima, and the minima that are beside none: they are two or three apart.
  bool is_landmark(std::size_t place) const {
    return is_maximum(place) || (labels_[place] < std::min(labels_[place - 1], labels_[place + 1]) &&
                                 !is_maximum(place - 1) && !is_maximum(place + 1));
  }

  std::span<const EspNode> nodes_;
  std::vector<std::uint8_t> labels_;
};

}  // namespace

std::uint64_t EspParser::leaf_name(Symbol leaf) { return mix(std::uint64_t{leaf} + 1); }

std::uint64_t EspParser::block_name(std::span<const EspNode> block) {
  std::uint64_t name = block.size();
  for (const EspNode& child : block) name = mix(name + child.name);
  return name;
}

std::vector<std::span<const EspNode>> EspParser::certain_blocks(std::span<const EspNode> nodes) {
  std::vector<std::span<const EspNode>> blocks;
  if (nodes.size() <= kLookBack + kLandmarkReach + 1) return blocks;
  const Anchors anchors(nodes);
  std::size_t begin = kLookBack;
  std::size_t end = nodes.size() - kLandmarkReach - 1;
  while (begin < end && !anchors.at(begin)) ++begin;
  while (begin < end && !anchors.at(end)) --end;
  for (; begin < end; begin += blocks.back().size()) {
    blocks.push_back(nodes.subspan(begin, begin + 3 <= end && anchors.at(begin + 3) ? 3 : 2));
  }
  return blocks;
}

void EspParser::add(Symbol leaf) { push(0, {leaf_name(leaf), leaf}); }

std::optional<EspNode> EspParser::finish() {
  std::optional<EspNode> root;
  for (std::size_t level = 0; level < levels_.size(); ++level) {
    if (levels_[level].nodes.size() == 1) {
      root = levels_[level].nodes.front();
    } else {
      parse(level, true);
    }
  }
  levels_.clear();
  return root;
}

void EspParser::push(std::size_t level, EspNode node) {
  if (level == levels_.size()) levels_.emplace_back();
  Level& row = levels_[level];
  row.nodes.push_back(node);
  if (row.nodes.size() - row.parsed >= kLookAhead + batch_) parse(level, false);
}

void EspParser::parse(std::size_t level, bool at_end) {
  auto& [nodes, parsed] = levels_[level];
  const Anchors anchors(nodes);
  while (parsed + (at_end ? 0 : kLookAhead) < nodes.size()) {
    const auto children = std::span(nodes).subspan(parsed, anchors.at(parsed + 3) ? 3 : 2);
    const std::uint64_t name = block_name(children);
    push(level + 1, {name, visit_(level + 1, name, children)});
    parsed += children.size();
  }
  const std::size_t dropped = parsed - std::min(parsed, kLookBack);
  nodes.erase(nodes.begin(), nodes.begin() + static_cast<std::ptrdiff_t>(dropped));
  parsed -= dropped;
}

}  // namespace vfarch::grammar
