// The ESP-index (Takabatake, Tabei and Sakamoto). Edit-sensitive parsing cuts a string in the same way wherever it
// occurs, except near its ends. So the string is parsed like the text, leaving out the ends of each level, and every
// node that results is in the text's tree above each occurrence. The rarest of those nodes is the *core*. The search
// climbs from the core through all its parents, compares what each adds with the string, and stops at the symbols that
// cover all of it. A long string has a high and rare core, and is found quickly. A short one may have to climb from a
// single byte.

#include "search/self/esp_search.h"

#include <optional>

#include "grammar/methods/esp_parser.h"
#include "search/self/esp_layout.h"

namespace vfarch::search {
namespace {

using grammar::Symbol;

/// A level of the tree has at most half the nodes of the one below, and is at most two rules high.
constexpr unsigned kMaxHeight = 2 * std::bit_width(format::kMaxShardText);

void check_height(unsigned height) { format::require(height <= kMaxHeight, "a rule of the self-index is too deep"); }

class EspSearch final : public ShardSearch {
 public:
  explicit EspSearch(format::Directory& directory) : layout_(directory) {}

  std::uint64_t count(std::string_view sought) override {
    std::uint64_t total = 0;
    search(sought, [&](Symbol symbol, std::uint64_t) { total += layout_.uses[symbol]; });
    return total;
  }

  void locate(std::string_view sought, const Visitor& visit) override {
    search(sought, [&](Symbol symbol, std::uint64_t offset) { visit_uses(symbol, offset, 0, visit); });
  }

 private:
  /// Told of a lowest symbol whose phrase holds the string, and of the offset in that phrase.
  using Found = std::function<void(Symbol, std::uint64_t offset)>;

  /// A symbol laid over the string. It may start before the string does.
  struct Placed {
    Symbol symbol = 0;
    std::int64_t start = 0;
  };

  std::optional<Symbol> find_rule(Symbol left, Symbol right) const {
    const std::uint32_t end = layout_.first_by_right[right + 1];
    const Symbol least = layout_.first_by_left[left];
    const std::uint32_t at = format::first_not_before(layout_.first_by_right[right], end,
                                                      [&](std::uint32_t i) { return layout_.by_right[i] < least; });
    if (at >= end || layout_.by_right[at] >= layout_.first_by_left[left + 1]) return std::nullopt;
    return static_cast<Symbol>(layout_.by_right[at]);
  }

  /// A block ABC is the two rules A(BC).
  std::optional<Symbol> find_block(std::span<const grammar::EspNode> block) const {
    const std::optional<Symbol> right =
        block.size() == 2 ? block[1].symbol : find_rule(block[1].symbol, block[2].symbol);
    return right ? find_rule(block[0].symbol, *right) : std::nullopt;
  }

  /// Nothing if the string has a node that the text lacks.
  std::optional<Placed> find_core(std::string_view sought) const {
    std::vector<grammar::EspNode> level;
    for (const char byte : sought) {
      level.push_back(
          {grammar::EspParser::leaf_name(static_cast<std::uint8_t>(byte)), static_cast<std::uint8_t>(byte)});
    }
    Placed core;
    std::uint32_t fewest = UINT32_MAX;
    for (std::int64_t level_start = 0; !level.empty();) {
      const std::vector<std::span<const grammar::EspNode>> blocks = grammar::EspParser::certain_blocks(level);
      std::int64_t start = level_start;
      for (const grammar::EspNode& node : level) {
        if (!blocks.empty() && &node == blocks[0].data()) level_start = start;
        if (const std::uint32_t uses = layout_.uses[node.symbol]; uses <= fewest) {
          fewest = uses;
          core = {node.symbol, start};
        }
        start += layout_.lengths[node.symbol];
      }
      std::vector<grammar::EspNode> above;
      for (const std::span<const grammar::EspNode> block : blocks) {
        const std::optional<Symbol> symbol = find_block(block);
        if (!symbol) return std::nullopt;
        above.push_back({grammar::EspParser::block_name(block), *symbol});
      }
      level = std::move(above);
    }
    return core;
  }

  void search(std::string_view sought, const Found& found) const {
    if (const std::optional<Placed> core = find_core(sought)) climb(*core, sought, 0, found);
  }

  /// Whether the symbol and the string, which overlap, have the same bytes there.
  bool agrees(Placed placed, std::string_view sought, unsigned depth) const {
    if (placed.symbol < EspLayout::kLeaves) {
      format::require(placed.start >= 0 && placed.start < std::ssize(sought), format::kShardOutOfRange);
      return placed.symbol == static_cast<std::uint8_t>(sought[placed.start]);
    }
    check_height(depth);
    const Symbol left = layout_.lefts[placed.symbol];
    const std::int64_t middle = placed.start + layout_.lengths[left];
    return (middle <= 0 || agrees({left, placed.start}, sought, depth + 1)) &&
           (middle >= std::ssize(sought) || agrees({layout_.rights[placed.symbol], middle}, sought, depth + 1));
  }

  /// Calls `visit(rule, left)` for each rule that has `symbol` as its right child.
  void for_each_right_parent(Symbol symbol, const auto& visit) const {
    const std::uint32_t end = layout_.first_by_right[symbol + 1];
    for (std::uint32_t i = layout_.first_by_right[symbol]; i < end; ++i) {
      const auto rule = static_cast<Symbol>(layout_.by_right[i]);
      visit(rule, layout_.lefts[rule]);
    }
  }

  void climb(Placed placed, std::string_view sought, unsigned height, const Found& found) const {
    check_height(height);
    const std::int64_t end = placed.start + layout_.lengths[placed.symbol];
    const bool covers_start = placed.start <= 0;
    const bool covers_end = end >= std::ssize(sought);
    if (covers_start && covers_end) return found(placed.symbol, -placed.start);
    const Symbol last = layout_.first_by_left[placed.symbol + 1];
    for (Symbol rule = layout_.first_by_left[placed.symbol]; rule < last; ++rule) {
      if (covers_end || agrees({layout_.rights[rule], end}, sought, 0))
        climb({rule, placed.start}, sought, height + 1, found);
    }
    for_each_right_parent(placed.symbol, [&](Symbol rule, Symbol left) {
      const std::int64_t start = placed.start - layout_.lengths[left];
      if (covers_start || agrees({left, start}, sought, 0)) climb({rule, start}, sought, height + 1, found);
    });
  }

  /// Visits the byte at `offset` in each node of a symbol, by climbing to the root in every way.
  void visit_uses(Symbol symbol, std::uint64_t offset, unsigned height, const Visitor& visit) const {
    if (symbol == layout_.root) return visit(offset);
    check_height(height);
    const Symbol last = layout_.first_by_left[symbol + 1];
    for (Symbol rule = layout_.first_by_left[symbol]; rule < last; ++rule) visit_uses(rule, offset, height + 1, visit);
    for_each_right_parent(
        symbol, [&](Symbol rule, Symbol left) { visit_uses(rule, offset + layout_.lengths[left], height + 1, visit); });
  }

  const EspLayout layout_;
};

}  // namespace

std::unique_ptr<ShardSearch> open_esp_search(format::Directory& directory) {
  return std::make_unique<EspSearch>(directory);
}

}  // namespace vfarch::search
