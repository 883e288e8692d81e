#pragma once

#include <string_view>
#include <vector>

#include "format/segment/dictionary.h"
#include "grammar/greedy_parser.h"
#include "grammar/phrase_trie.h"

namespace vfarch::grammar {

/// A dictionary, with what the builders need to parse by it. Immutable.
class PhraseBook {
 public:
  explicit PhraseBook(format::Dictionary dictionary = format::Dictionary());

  const format::Dictionary& dictionary() const { return dictionary_; }
  const GreedyParser& parser() const { return parser_; }
  LeafLengths lengths() const { return lengths_; }
  Symbol size() const { return dictionary_.size(); }

  /// The mean length of the phrases in a parse of `text`, which is not empty: how well the dictionary fits it.
  double mean_phrase(std::string_view text) const;

 private:
  format::Dictionary dictionary_;
  GreedyParser parser_;
  std::vector<std::uint8_t> lengths_;
};

/// The phrases of all of a grammar's symbols, spelt out.
class Spelling {
 public:
  /// Leaf i is phrase i of the dictionary.
  Spelling(const Grammar& grammar, const format::Dictionary& dictionary);
  Spelling(const Spelling&) = delete;
  Spelling& operator=(const Spelling&) = delete;

  std::span<const std::string_view> phrases() const { return phrases_; }
  std::string_view operator[](Symbol symbol) const { return phrases_[symbol]; }

 private:
  std::vector<char> text_;
  std::vector<std::string_view> phrases_;
};

}  // namespace vfarch::grammar
