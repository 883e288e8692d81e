#include "grammar/methods/esp_grammar.h"

#include <algorithm>
#include <numeric>

#include "grammar/methods/pair_table.h"

namespace vfarch::grammar {

EspTree esp_tree(LeafLengths leaf_lengths, const std::function<void(EspParser&)>& add_leaves) {
  EspTree tree{{static_cast<Symbol>(leaf_lengths.size())},
               {leaf_lengths.begin(), leaf_lengths.end()},
               std::vector<std::uint32_t>(leaf_lengths.size())};
  PairTable symbols;
  const auto join = [&](Symbol left, Symbol right) {
    const Symbol symbol = symbols.insert({left, right}, tree.grammar.symbol_count());
    if (symbol == tree.grammar.symbol_count()) {
      tree.grammar.rules.push_back({left, right});
      tree.lengths.push_back(tree.lengths[left] + tree.lengths[right]);
      tree.counts.push_back(0);
    }
    ++tree.counts[symbol];
    for (const Symbol child : {left, right}) {
      if (!tree.grammar.is_rule(child)) ++tree.counts[child];
    }
    return symbol;
  };
  EspParser parser([&](std::size_t, std::uint64_t, std::span<const EspNode> children) {
    return join(children[0].symbol,
                children.size() == 2 ? children[1].symbol : join(children[1].symbol, children[2].symbol));
  });
  add_leaves(parser);
  if (const auto root = parser.finish()) tree.grammar.sequence.push_back(root->symbol);
  return tree;
}

Grammar esp_grammar(std::span<const Symbol> leaves, LeafLengths leaf_lengths, std::uint32_t phrase_length,
                    std::size_t max_rules) {
  const EspTree tree = esp_tree(leaf_lengths, [&](EspParser& parser) {
    for (const Symbol leaf : leaves) parser.add(leaf);
  });
  Grammar grammar{tree.grammar.leaf_count};

  std::vector<Symbol> kept;
  for (Symbol symbol = grammar.leaf_count; symbol < tree.grammar.symbol_count(); ++symbol) {
    if (tree.counts[symbol] >= 2 && tree.lengths[symbol] <= phrase_length) kept.push_back(symbol);
  }
  // A child is made before its parent and is at least as frequent, so the stable sort keeps it first.
  std::ranges::stable_sort(kept, std::greater(), [&](Symbol symbol) { return tree.counts[symbol]; });
  kept.resize(std::min(kept.size(), max_rules));

  std::vector<Symbol> renamed(tree.grammar.symbol_count(), PairTable::kAbsent);
  std::iota(renamed.begin(), renamed.begin() + grammar.leaf_count, 0);
  for (const Symbol symbol : kept) {
    const Rule rule = tree.grammar.rule(symbol);
    renamed[symbol] = grammar.symbol_count();
    grammar.rules.push_back({renamed[rule.left], renamed[rule.right]});
  }

  for (std::vector<Symbol> stack = tree.grammar.sequence; !stack.empty();) {
    const Symbol symbol = stack.back();
    stack.pop_back();
    if (renamed[symbol] != PairTable::kAbsent) {
      grammar.sequence.push_back(renamed[symbol]);
    } else {
      stack.push_back(tree.grammar.rule(symbol).right);
      stack.push_back(tree.grammar.rule(symbol).left);
    }
  }
  return grammar;
}

}  // namespace vfarch::grammar
