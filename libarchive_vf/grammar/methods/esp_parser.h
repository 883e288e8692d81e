#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "grammar/grammar.h"

namespace vfarch::grammar {

struct EspNode {
  std::uint64_t name = 0;  ///< A hash of the subtree, the same in every text. The parse depends on nothing else.
  Symbol symbol = 0;       ///< The leaf, or what the visitor returned.
};

/// Edit-sensitive parsing (Cormode and Muthukrishnan), online as in FOLCA (Maruyama, Tabei, Sakamoto and Sadakane).
/// Each level of the tree is cut into blocks of two or three nodes, which are the nodes of the next. Outside runs, a
/// cut depends only on the few nodes around it, so equal passages get equal subtrees, but for their edges.
class EspParser {
 public:
  /// Told of each new node, from left to right within a level. The leaves are level 0.
  using Visitor = std::function<Symbol(std::size_t level, std::uint64_t name, std::span<const EspNode> children)>;

  /// Pass this as `batch` to parse offline: each level is then complete before the next begins.
  static constexpr std::size_t kWholeLevels = ~std::size_t{0} / 2;

  /// A level is parsed whenever `batch` nodes have gathered beyond those that a cut looks ahead to. It changes speed
  /// and memory, never the tree.
  explicit EspParser(Visitor visit, std::size_t batch = 1024) : visit_(std::move(visit)), batch_(batch) {}

  static std::uint64_t leaf_name(Symbol leaf);
  static std::uint64_t block_name(std::span<const EspNode> block);

  /// The blocks that `nodes` are cut into wherever they stand in a level: neighbours, and none near either end.
  static std::vector<std::span<const EspNode>> certain_blocks(std::span<const EspNode> nodes);

  void add(Symbol leaf);

  /// Ends the text, and returns the root unless there was no leaf.
  std::optional<EspNode> finish();

 private:
  struct Level {
    std::vector<EspNode> nodes;
    std::size_t parsed = 0;  ///< Nodes at the front that have their parent, and stay for cuts to look back on.
  };

  void push(std::size_t level, EspNode node);
  void parse(std::size_t level, bool at_end);

  Visitor visit_;
  std::size_t batch_;
  std::deque<Level> levels_;
};

}  // namespace vfarch::grammar
