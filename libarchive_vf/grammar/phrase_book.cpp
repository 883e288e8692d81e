#include "grammar/phrase_book.h"

#include <algorithm>

namespace vfarch::grammar {

PhraseBook::PhraseBook(format::Dictionary dictionary)
    : dictionary_(std::move(dictionary)), parser_(Spelling({.leaf_count = dictionary_.size()}, dictionary_).phrases()) {
  for (const format::PhraseSpan span : dictionary_.spans()) {
    lengths_.push_back(static_cast<std::uint8_t>(format::span_length(span)));
  }
}

double PhraseBook::mean_phrase(std::string_view text) const {
  std::vector<Symbol> parse;
  parser_.parse(text, parse);
  return static_cast<double>(text.size()) / static_cast<double>(parse.size());
}

Spelling::Spelling(const Grammar& grammar, const format::Dictionary& dictionary) {
  phrases_.reserve(grammar.symbol_count());
  for (Symbol leaf = 0; leaf < grammar.leaf_count; ++leaf) phrases_.push_back(dictionary.phrase(leaf));
  std::vector<std::size_t> lengths;
  std::size_t total = 0;
  const auto length = [&](Symbol symbol) {
    return grammar.is_rule(symbol) ? lengths[symbol - grammar.leaf_count] : phrases_[symbol].size();
  };
  for (const Rule& rule : grammar.rules) total += lengths.emplace_back(length(rule.left) + length(rule.right));
  text_.resize(total);
  char* end = text_.data();
  for (const Rule& rule : grammar.rules) {
    const char* const begin = end;
    end = std::ranges::copy(phrases_[rule.right], std::ranges::copy(phrases_[rule.left], end).out).out;
    phrases_.emplace_back(begin, end - begin);
  }
}

}  // namespace vfarch::grammar
