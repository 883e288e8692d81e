#include "grammar/compact/alphabet.h"

#include <algorithm>
#include <array>
#include <utility>

namespace vfarch::grammar {
namespace {

std::vector<Symbol> with_rules(std::vector<Symbol> leaves, Symbol first_rule, std::size_t symbol_count) {
  for (Symbol rule = first_rule; rule < symbol_count; ++rule) leaves.push_back(rule);
  return leaves;
}

std::vector<std::string_view> phrases_of(std::span<const Symbol> symbols, const Spelling& spelling) {
  std::vector<std::string_view> phrases;
  phrases.reserve(symbols.size());
  for (const Symbol symbol : symbols) phrases.push_back(spelling[symbol]);
  return phrases;
}

}  // namespace

Alphabet::Alphabet(const Grammar& grammar, const format::Dictionary& dictionary, std::vector<Symbol> leaves)
    : Alphabet(Spelling(grammar, dictionary), grammar.leaf_count, std::move(leaves)) {}

Alphabet::Alphabet(const Spelling& spelling, Symbol leaf_count, std::vector<Symbol> leaves)
    : first_rule_(static_cast<Symbol>(leaves.size())),
      originals_(with_rules(std::move(leaves), leaf_count, spelling.phrases().size())),
      parser_(phrases_of(originals_, spelling)) {
  entries_.reserve(originals_.size());
  std::array<char, UINT8_MAX + GreedyParser::kSlack> padded{};
  for (const Symbol original : originals_) {
    const std::size_t length = spelling[original].copy(padded.data(), UINT8_MAX);
    const Symbol shorter = length > 1 ? parser_.longest({padded.data(), length - 1}) : 0;
    entries_.push_back({shorter & 0xffffff, static_cast<std::uint8_t>(length)});
    if (original >= leaf_count) equals_.push_back(parser_.longest({padded.data(), length}));
  }
}

}  // namespace vfarch::grammar
