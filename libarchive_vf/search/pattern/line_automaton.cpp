#include "search/pattern/line_automaton.h"

#include <algorithm>
#include <utility>

#include "vfarch/tooling/utf8.h"

namespace vfarch::search {
namespace {

using Kind = Node::Kind;

/// With each copy that a count makes. A state takes 24 bytes.
constexpr std::size_t kMaxNodes = 1U << 20;

/// What assertions can see of a place between two characters.
struct Place {
  bool starts_line;
  bool ends_line;
  bool follows_word;
  bool precedes_word;

  bool satisfies(char assertion) const {
    switch (assertion) {
      case '^':
        return starts_line;
      case '$':
        return ends_line;
      case '<':
        return !follows_word && precedes_word;
      case '>':
        return follows_word && !precedes_word;
      default:
        return (follows_word != precedes_word) == (assertion == 'b');
    }
  }
};

bool allows(const Node& node, std::string_view character) {
  if (character.size() == 1) return node.bytes[static_cast<unsigned char>(character[0])];
  return !character.empty() && (node.any_multibyte || std::ranges::count(node.spellings, character) != 0);
}

}  // namespace

std::unique_ptr<LineAutomaton> LineAutomaton::compile(const Node& tree, const SearchOptions& options) {
  auto automaton = std::make_unique<LineAutomaton>(options);
  automaton->start_ = automaton->add(tree, kAccept);
  automaton->seen_in_.resize(automaton->states_.size());
  return automaton->is_complete_ ? std::move(automaton) : nullptr;
}

std::uint32_t LineAutomaton::add_state(const State& state) {
  states_.push_back(state);
  return static_cast<std::uint32_t>(states_.size() - 1);
}

std::uint32_t LineAutomaton::add(const Node& node, std::uint32_t next) {
  is_complete_ = is_complete_ && node.kind != Kind::gap && ++nodes_added_ <= kMaxNodes;
  if (!is_complete_) return next;
  if (node.kind == Kind::repeat) return add_repeat(node, next);
  if (node.kind == Kind::sequence) {
    for (std::size_t i = node.children.size(); i-- > 0;) next = add(node.children[i], next);
    return next;
  }
  if (node.kind != Kind::choice) return add_state({&node, next});
  std::uint32_t first = add(node.children[0], next);
  for (std::size_t i = 1; i < node.children.size(); ++i)
    first = add_state({nullptr, add(node.children[i], next), first});
  return first;
}

std::uint32_t LineAutomaton::add_repeat(const Node& node, std::uint32_t next) {
  const Node& child = node.children[0];
  std::uint32_t first = next;
  if (node.most == Node::kUnbounded) {
    first = add_state({nullptr, next});
    const std::uint32_t again = add(child, first);
    states_[first].other = again;
  } else {
    for (std::uint32_t i = node.least; i < node.most; ++i) first = add_state({nullptr, add(child, first), next});
  }
  for (std::uint32_t i = 0; i < node.least; ++i) first = add(child, first);
  return first;
}

bool LineAutomaton::occurs_in(std::string_view line) {
  pending_.clear();
  for (std::size_t at = 0;;) {
    const std::string_view character =
        line.substr(at, options_.utf8 ? std::max<std::size_t>(1, utf8_length(line.substr(at))) : 1);
    const Place place{at == 0, character.empty(), word_ends_at(line, at, options_.utf8),
                      word_starts_at(line, at, options_.utf8)};
    if (!options_.whole_words || !place.follows_word) pending_.push_back(start_);
    following_.clear();
    for (++step_; !pending_.empty();) {
      const std::uint32_t number = pending_.back();
      pending_.pop_back();
      if (std::exchange(seen_in_[number], step_) == step_) continue;
      const State& state = states_[number];
      if (number == kAccept) {
        if (!options_.whole_words || !place.precedes_word) return true;
      } else if (state.node == nullptr) {
        pending_.insert(pending_.end(), {state.next, state.other});
      } else if (state.node->kind == Kind::assertion) {
        if (place.satisfies(state.node->assertion)) pending_.push_back(state.next);
      } else if (allows(*state.node, character)) {
        following_.push_back(state.next);
      }
    }
    if (place.ends_line) return false;
    pending_.swap(following_);
    at += character.size();
  }
}

}  // namespace vfarch::search
