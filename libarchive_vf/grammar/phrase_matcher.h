#pragma once

#include "grammar/phrase_trie.h"

namespace vfarch::grammar {

/// Finds every phrase of a trie that ends at each place in a text: Aho and Corasick's automaton. Immutable.
class PhraseMatcher {
 public:
  /// `trie` has `phrase_count` phrases, and must outlive this.
  PhraseMatcher(const PhraseTrie& trie, std::size_t phrase_count);

  /// The phrase count stands for no phrase.
  Symbol none() const { return static_cast<Symbol>(shorter_.size()); }

  /// Writes, for each byte, the longest phrase that ends with it.
  void match(std::string_view text, Symbol* out) const;

  /// The longest other phrase that `phrase` ends in.
  Symbol shorter(Symbol phrase) const { return shorter_[phrase]; }

 private:
  using Node = PhraseTrie::Node;

  struct Links {
    Node fallback = PhraseTrie::kRoot;  ///< The node of the longest proper suffix.
    Symbol phrase = 0;                  ///< The longest that the node's bytes end in.
  };

  Node step(Node node, std::uint8_t byte) const;

  const PhraseTrie& trie_;
  std::vector<Links> links_;
  std::vector<Symbol> shorter_;
};

}  // namespace vfarch::grammar
