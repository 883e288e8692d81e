#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace vfarch::search {

/// Finds any number of fixed strings in one pass over a text, in linear time. Immutable, so threads may share it.
class StringSet {
 public:
  /// Stands for the longest end of the text so far that is the start of some string. Before any text it is 0.
  using State = std::uint32_t;

  /// No string is empty. They are copied, and may repeat. `ignore_case` covers the letters of ASCII.
  explicit StringSet(std::span<const std::string_view> strings, bool ignore_case = false);

  /// Moves `offset` on to just after the next byte at which a string ends, and returns true; or else to the end of
  /// `text`. A long text may come in parts: keep `state`, and start each part at offset 0.
  bool advance(std::string_view text, std::size_t& offset, State& state) const;

  /// After advance() returned true: calls `visit(index, size)` for each string that ends there, the longest first.
  /// Equal strings are visited once, with the lowest of their indexes.
  template <class Visit>
  void for_each_ending(State state, const Visit& visit) const {
    for (state = nodes_[state].ending; state != 0; state = nodes_[nodes_[state].fallback].ending) {
      visit(std::size_t{nodes_[state].string}, std::size_t{nodes_[state].depth});
    }
  }

  /// The size of the longest string that `text` starts with.
  std::optional<std::size_t> longest_prefix(std::string_view text) const;

  /// How many of the last bytes of the text so far may belong to a string that has not ended yet.
  std::size_t depth(State state) const { return nodes_[state].depth; }

 private:
  /// A prefix of some strings. Nodes are in order of depth, so a node's children are neighbours.
  struct Node {
    State first_child = 0;  ///< The next node's is one past the last.
    State fallback = 0;     ///< The longest proper suffix that is a node too.
    State ending = 0;       ///< The longest suffix that is a whole string, or 0.
    std::uint32_t depth = 0;
    std::uint32_t string = 0;  ///< The index of the string that it spells, if it spells one.
  };

  void build_trie(std::span<const std::string_view> strings);
  void link_nodes();
  void build_filter(std::span<const std::string_view> strings);

  std::uint8_t class_of(char byte) const { return classes_[static_cast<unsigned char>(byte)]; }
  State child(State state, std::uint8_t label) const;
  State step(State state, std::uint8_t label) const;
  std::uint64_t hash_of(std::uint64_t gram) const;
  std::size_t skip(std::string_view text, std::size_t from) const;

  std::array<std::uint8_t, 256> classes_{};  ///< Bytes that no string tells apart share a class.
  std::size_t class_count_ = 0;
  std::vector<Node> nodes_;           ///< And one more, which ends the last node's children.
  std::vector<std::uint8_t> labels_;  ///< For each node, the class of its last byte.
  std::vector<State> steps_;          ///< For each of the first `tabled_` nodes, a row with a step for each class.
  State tabled_ = 0;

  std::vector<std::uint64_t> filter_;
  unsigned filter_shift_ = 0;
  std::uint64_t gram_mask_ = 0;
  std::uint64_t case_bits_ = 0;
  std::size_t gram_size_ = 0;
  std::size_t stride_ = 0;
  State shallow_ = 0;  ///< The nodes before it are less deep than a gram is long. 0 if there is no filter.
};

}  // namespace vfarch::search
