#include "search/self/esp_layout.h"

#include <algorithm>
#include <numeric>

#include "grammar/methods/esp_grammar.h"

namespace vfarch::search {
namespace {

using grammar::Symbol;

grammar::EspTree parse(const ShardText& text, const std::function<void(std::size_t)>& advance) {
  constexpr std::size_t kStep = 256U << 10;
  return grammar::esp_tree(std::vector<std::uint8_t>(EspLayout::kLeaves, 1), [&](grammar::EspParser& parser) {
    for (std::size_t i = 0; i < text.span_count(); ++i) {
      for (std::string_view rest = text.span(i); !rest.empty();) {
        const std::string_view part = rest.substr(0, kStep);
        for (const char byte : part) parser.add(static_cast<std::uint8_t>(byte));
        rest.remove_prefix(part.size());
        advance(part.size());
      }
      parser.add(EspLayout::kSeparator);
      advance(1);
    }
  });
}

/// The rules grouped by one of their children.
struct RulesByChild {
  /// `child` gives that child of each symbol from the first rule up to `count`.
  RulesByChild(Symbol count, const auto& child) : firsts(count + 2), rules(count - EspLayout::kLeaves) {
    for (Symbol rule = EspLayout::kLeaves; rule < count; ++rule) ++firsts[child(rule) + 2];
    std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
    for (Symbol rule = EspLayout::kLeaves; rule < count; ++rule) rules[firsts[child(rule) + 1]++] = rule;
    firsts.pop_back();
  }

  std::vector<std::uint32_t> firsts;
  std::vector<Symbol> rules;
};

}  // namespace

void add_esp_layout(format::ArrayWriter& writer, ShardText text, const std::function<void(std::size_t)>& advance) {
  grammar::EspTree tree = parse(text, advance);
  std::string().swap(text.bytes);
  const grammar::Grammar& rules = tree.grammar;
  const Symbol count = rules.symbol_count();

  // Going through the numbered symbols in order, each gives the next numbers to the rules that have it on their left.
  std::vector<Symbol> order(EspLayout::kLeaves);
  std::vector<Symbol> number(count);
  std::vector<std::uint32_t> first_by_left;
  {
    const RulesByChild by_left(count, [&](Symbol rule) { return rules.rule(rule).left; });
    std::iota(order.begin(), order.end(), 0);
    order.reserve(count);
    first_by_left.reserve(count + 1);
    for (Symbol i = 0; i < count; ++i) {
      const Symbol symbol = order[i];
      number[symbol] = i;
      first_by_left.push_back(static_cast<std::uint32_t>(order.size()));
      order.insert(order.end(), by_left.rules.begin() + by_left.firsts[symbol],
                   by_left.rules.begin() + by_left.firsts[symbol + 1]);
    }
    first_by_left.push_back(count);
  }
  const auto left = [&](std::size_t i) { return rules.is_rule(order[i]) ? number[rules.rule(order[i]).left] : 0; };
  const auto right = [&](std::size_t i) { return rules.is_rule(order[i]) ? number[rules.rule(order[i]).right] : 0; };
  writer.add_number(number[rules.sequence.at(0)]);
  writer.add_framed(count, left);
  writer.add_framed(count, right);
  writer.add_framed(count, [&](std::size_t i) { return tree.lengths[order[i]]; });
  writer.add_framed(count, [&](std::size_t i) { return tree.counts[order[i]]; });
  writer.add_framed(count + 1, [&](std::size_t i) { return first_by_left[i]; });
  const RulesByChild by_right(count, right);
  writer.add_framed(count + 1, [&](std::size_t i) { return by_right.firsts[i]; });
  writer.add_packed(by_right.rules.size(), [&](std::size_t i) { return by_right.rules[i]; });
}

EspLayout::EspLayout(format::Directory& directory)
    : root(static_cast<std::uint32_t>(directory.take())),
      lefts(directory),
      rights(directory),
      lengths(directory),
      uses(directory),
      first_by_left(directory),
      first_by_right(directory),
      by_right(directory) {}

}  // namespace vfarch::search
