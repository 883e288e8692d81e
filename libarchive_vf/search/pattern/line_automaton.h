#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "search/pattern/syntax.h"

namespace vfarch::search {

/// Tells whether a line matches, by following all paths through Thompson's automaton at once, in linear time. It is for
/// the patterns that RE2 cannot take and that grep decides by its own automaton. The C library would not do for those:
/// it forgets the assertions in the copies that it makes of a repeated group. For one thread.
class LineAutomaton {
 public:
  /// Null if the tree has a gap, or repeats so much that the automaton is too large. Both arguments must outlive it.
  static std::unique_ptr<LineAutomaton> compile(const Node& tree, const SearchOptions& options);

  explicit LineAutomaton(const SearchOptions& options) : options_(options) {}

  /// With `whole_words`, only a match counts that has no word character beside it.
  bool occurs_in(std::string_view line);

 private:
  /// A character or an assertion leads to `next`. Without a node, it leads to both `next` and `other`.
  struct State {
    const Node* node = nullptr;
    std::uint32_t next = 0;
    std::uint32_t other = 0;
  };

  static constexpr std::uint32_t kAccept = 0;

  /// Adds states that match `node` and then lead to `next`, and returns the first.
  std::uint32_t add(const Node& node, std::uint32_t next);
  std::uint32_t add_repeat(const Node& node, std::uint32_t next);
  std::uint32_t add_state(const State& state);

  const SearchOptions& options_;
  std::vector<State> states_{1};
  std::uint32_t start_ = kAccept;
  std::size_t nodes_added_ = 0;
  bool is_complete_ = true;

  std::vector<std::uint32_t> pending_;
  std::vector<std::uint32_t> following_;
  std::vector<std::uint64_t> seen_in_;  ///< For each state, the last step that reached it.
  std::uint64_t step_ = 0;
};

}  // namespace vfarch::search
