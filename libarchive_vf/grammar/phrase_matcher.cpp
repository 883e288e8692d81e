#include "grammar/phrase_matcher.h"

#include <algorithm>
#include <array>
#include <utility>

namespace vfarch::grammar {

PhraseMatcher::PhraseMatcher(const PhraseTrie& trie, std::size_t phrase_count)
    : trie_(trie), links_(trie.cell_count()), shorter_(phrase_count, static_cast<Symbol>(phrase_count)) {
  links_[PhraseTrie::kRoot].phrase = none();
  for (const auto [parent, child, byte] : trie.edges()) {
    const Node fallback = parent == PhraseTrie::kRoot ? parent : step(links_[parent].fallback, byte);
    links_[child] = {fallback, links_[fallback].phrase};
    if (const Symbol phrase = trie.phrase_at(child); phrase != PhraseTrie::kNoPhrase) {
      shorter_[phrase] = links_[fallback].phrase;
      links_[child].phrase = phrase;
    }
  }
}

PhraseMatcher::Node PhraseMatcher::step(Node node, std::uint8_t byte) const {
  for (;; node = links_[node].fallback) {
    if (const Node next = trie_.child(node, byte); next != PhraseTrie::kRoot || node == PhraseTrie::kRoot) return next;
  }
}

void PhraseMatcher::match(std::string_view text, Symbol* out) const {
  // As in the greedy parse, several parts of the text take turns without a branch.
  constexpr std::size_t kLanes = 8;
  struct Lane {
    std::size_t at;
    std::size_t end;
    Node node;
  };
  std::array<Lane, kLanes> lanes;
  for (std::size_t i = 0; i < kLanes; ++i)
    lanes[i] = {text.size() * i / kLanes, text.size() * (i + 1) / kLanes, PhraseTrie::kRoot};
  const auto* const bytes = reinterpret_cast<const std::uint8_t*>(text.data());
  const auto room = [](const Lane& lane) { return lane.end - lane.at; };
  for (std::size_t steps = 0; (steps = room(std::ranges::min(lanes, {}, room))) > 0;) {
    for (; steps > 0; --steps) {
      for (Lane& lane : lanes) {
        const Node next = trie_.child(lane.node, bytes[lane.at]);
        const Node stuck = 0 - static_cast<Node>(next == PhraseTrie::kRoot);
        out[lane.at] = next;
        lane.at += (~stuck & 1) | static_cast<Node>(lane.node == PhraseTrie::kRoot);
        lane.node = next | (links_[lane.node].fallback & stuck);
      }
    }
  }
  for (Lane& lane : lanes) {
    for (; lane.at < lane.end; ++lane.at) out[lane.at] = lane.node = step(lane.node, bytes[lane.at]);
  }
  // Each part started from the root, so it is matched again from its true state until the two agree.
  for (const Lane& lane : lanes) {
    for (std::size_t at = lane.end; at > 0 && at < text.size(); ++at) {
      const Node node = step(out[at - 1], bytes[at]);
      if (std::exchange(out[at], node) == node) break;
    }
  }
  for (std::size_t at = 0; at < text.size(); ++at) out[at] = links_[out[at]].phrase;
}

}  // namespace vfarch::grammar
