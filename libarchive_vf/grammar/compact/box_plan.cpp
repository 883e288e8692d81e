// A segment has 256 boxes to share among its symbols and its copies. A smaller box has a shorter operand, so more boxes
// always help, and the task is to spend them where they help most. For that each box is given a *rent* in bits. At a
// given rent, symbols and copies each find the boxes that make operands and rent least together. The rent is then
// raised or lowered until the boxes just fit.

#include "grammar/compact/box_plan.h"

#include <algorithm>
#include <numeric>

#include "grammar/compact/prices.h"

namespace vfarch::grammar {
namespace {

using format::BoxNode;
using format::CopyKind;

/// No box is smaller than a cell of this scale. Finer cells gain nothing that can be measured.
constexpr Scale kScale{2};

/// About what a box takes in the head.
constexpr std::uint64_t kMinRent = 8;

/// The ranges that halving one side of the plane can give. Halves come before their whole, so the last is all of it.
struct Axis {
  struct Range {
    unsigned bits;
    unsigned first_cell;
    unsigned end_cell;
    std::size_t lower = 0;
    std::size_t upper = 0;  ///< 0 for a single cell, which has no halves.
  };

  explicit Axis(unsigned bits) { add(0, bits); }

  std::size_t add(std::uint32_t first, unsigned bits) {
    Range range{bits, kScale.cell(first), kScale.cell(first + (1U << bits) - 1) + 1};
    if (range.end_cell - range.first_cell > 1) {
      range.lower = add(first, bits - 1);
      range.upper = add(first + (1U << (bits - 1)), bits - 1);
    }
    ranges.push_back(range);
    return ranges.size() - 1;
  }

  unsigned cells() const { return ranges.back().end_cell; }

  std::vector<Range> ranges;
};

/// The copies of one kind, and the best boxes for them.
class CopyPlane {
 public:
  CopyPlane(std::span<const Token> tokens, CopyKind kind) {
    const std::size_t row = gaps_.cells() + 1;
    std::vector<std::uint32_t> sums((counts_.cells() + 1) * row);
    for (const Token& token : tokens) {
      sums[(kScale.cell((token.count - 1) & 0xff) + 1) * row + kScale.cell(token.value) + 1] +=
          token.is_copy() && token.kind == kind ? 1 : 0;
    }
    // Each becomes the number of copies in all cells up to it, in both directions.
    for (std::size_t at = row; at < sums.size(); ++at) {
      if (at % row != 0) sums[at] += sums[at - 1] + sums[at - row] - sums[at - row - 1];
    }
    for (const Axis::Range& x : counts_.ranges) {
      for (const Axis::Range& y : gaps_.ranges) {
        const std::uint32_t copies = sums[x.end_cell * row + y.end_cell] - sums[x.first_cell * row + y.end_cell] -
                                     sums[x.end_cell * row + y.first_cell] + sums[x.first_cell * row + y.first_cell];
        if (copies != 0) in_use_.push_back({&x, &y, copies});
      }
    }
  }

  /// Returns the number of boxes.
  std::size_t plan(std::uint64_t rent) {
    for (const auto& [x, y, copies] : in_use_) {
      const std::size_t i = x - counts_.ranges.data();
      const std::size_t j = y - gaps_.ranges.data();
      Plan best{std::uint64_t{copies} * (x->bits + y->bits) + rent, 1, BoxNode::box};
      const auto consider = [&best](const Plan& lower, const Plan& upper, BoxNode node) {
        if (lower.bits + upper.bits < best.bits) best = {lower.bits + upper.bits, lower.boxes + upper.boxes, node};
      };
      if (x->upper != 0) consider(at(x->lower, j), at(x->upper, j), BoxNode::halve_counts);
      if (y->upper != 0) consider(at(i, y->lower), at(i, y->upper), BoxNode::halve_gaps);
      at(i, j) = best;
    }
    return plans_.back().boxes;
  }

  /// Appends the tree of the last plan.
  void add_tree(format::BoxTrees& trees) { add_tree(trees, counts_.ranges.size() - 1, gaps_.ranges.size() - 1); }

 private:
  struct Plan {
    std::uint64_t bits = 0;
    std::uint32_t boxes = 0;
    BoxNode node = BoxNode::unused;
  };

  struct Rectangle {
    const Axis::Range* counts;
    const Axis::Range* gaps;
    std::uint32_t copies;
  };

  Plan& at(std::size_t counts, std::size_t gaps) { return plans_[counts * gaps_.ranges.size() + gaps]; }

  void add_tree(format::BoxTrees& trees, std::size_t i, std::size_t j) {
    trees.push_back(at(i, j).node);
    if (at(i, j).node == BoxNode::halve_counts) {
      for (const std::size_t half : {counts_.ranges[i].lower, counts_.ranges[i].upper}) add_tree(trees, half, j);
    } else if (at(i, j).node == BoxNode::halve_gaps) {
      for (const std::size_t half : {gaps_.ranges[j].lower, gaps_.ranges[j].upper}) add_tree(trees, i, half);
    }
  }

  const Axis counts_{format::kCountBits};
  const Axis gaps_{format::kGapBits};
  std::vector<Rectangle> in_use_;  ///< Those that hold a copy, each after its halves.
  std::vector<Plan> plans_{counts_.ranges.size() * gaps_.ranges.size()};
};

/// The symbols in use, and the best boxes for them.
class SymbolLine {
 public:
  SymbolLine(std::span<const Token> tokens, Symbol symbol_count) {
    std::vector<std::uint32_t> uses(symbol_count + 1);
    for (const Token& token : tokens) ++uses[token.is_copy() ? symbol_count : token.value];
    std::vector<std::uint64_t> order;
    for (Symbol symbol = 0; symbol < symbol_count; ++symbol) {
      if (uses[symbol] != 0) order.push_back(std::uint64_t{~uses[symbol]} << 32 | symbol);
    }
    std::ranges::sort(order);
    for (const std::uint64_t both : order) {
      symbols_.push_back(static_cast<Symbol>(both));
      uses_before_.push_back(uses_before_.back() + uses[symbols_.back()]);
    }
  }

  /// Returns the number of boxes. Two boxes become one if the bit that this adds to their operands is less than a rent.
  std::size_t plan(std::uint64_t rent) {
    box_bits_.clear();
    unsigned bits = 0;
    for (std::size_t first = 0; first < symbols_.size(); first += std::size_t{1} << bits) {
      const auto uses = [&](std::size_t count) {
        return uses_before_[std::min(symbols_.size(), first + count)] - uses_before_[first];
      };
      while (first + (std::size_t{1} << bits) < symbols_.size() && uses(std::size_t{2} << bits) < rent) ++bits;
      box_bits_.push_back(bits);
    }
    return box_bits_.size();
  }

  /// Of the last plan.
  std::vector<format::SymbolClass> classes(Symbol leaf_count) const {
    std::vector<format::SymbolClass> classes;
    auto symbol = symbols_.begin();
    for (const unsigned bits : box_bits_) {
      if (classes.empty() || classes.back().bits != bits) classes.push_back({.bits = bits});
      for (std::uint32_t i = 0; i < 1U << bits && symbol != symbols_.end(); ++i, ++symbol) {
        *symbol < leaf_count ? classes.back().phrases.push_back(*symbol)
                             : classes.back().rules.push_back(*symbol - leaf_count);
      }
    }
    for (format::SymbolClass& one : classes) {
      std::ranges::sort(one.phrases);
      std::ranges::sort(one.rules);
    }
    return classes;
  }

 private:
  std::vector<Symbol> symbols_;  ///< The most used first.
  std::vector<std::uint64_t> uses_before_{0};
  std::vector<unsigned> box_bits_;
};

/// Fills in the codewords and operands, by the boxes that `code` has.
void put_in_boxes(std::span<const Token> tokens, Symbol leaf_count, Symbol symbol_count, format::CompactCode& code) {
  std::vector<std::uint32_t> symbol_codes(symbol_count);  // The operand over the codeword.
  std::uint32_t next_box = 0;
  for (const format::SymbolClass& one : code.classes) {
    std::uint32_t place = 0;
    const auto add = [&](Symbol symbol) {
      symbol_codes[symbol] = (place & ((1U << one.bits) - 1)) << 8 | (next_box + (place >> one.bits));
      ++place;
    };
    for (const std::uint32_t phrase : one.phrases) add(phrase);
    for (const std::uint32_t rule : one.rules) add(leaf_count + rule);
    next_box += ((place - 1) >> one.bits) + 1;
  }

  constexpr unsigned kCounts = kScale.cell(1U << format::kCountBits);
  constexpr unsigned kGaps = kScale.cell(1U << format::kGapBits);
  const std::vector<format::CopyBox> boxes = format::boxes_of(code.trees);
  std::array<std::array<std::array<std::uint8_t, kGaps>, kCounts>, 2> box_of_cell{};
  for (std::size_t i = 0; i < boxes.size(); ++i) {
    const format::CopyBox& box = boxes[i];
    for (unsigned x = kScale.cell(box.first_count - 1); x < kScale.cell(box.first_count - 1 + (1U << box.count_bits));
         ++x) {
      for (unsigned y = kScale.cell(box.first_gap); y < kScale.cell(box.first_gap + (1U << box.gap_bits)); ++y) {
        box_of_cell[static_cast<int>(box.kind)][x][y] = static_cast<std::uint8_t>(i);
      }
    }
  }

  code.codewords.resize(tokens.size());
  code.operands.resize(tokens.size());
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const auto [value, count, kind] = tokens[i];
    if (tokens[i].is_copy()) {
      const std::uint8_t box = box_of_cell[static_cast<int>(kind)][kScale.cell(count - 1)][kScale.cell(value)];
      code.codewords[i] = static_cast<std::uint8_t>(next_box + box);
      code.operands[i] = (value - boxes[box].first_gap) << boxes[box].count_bits | (count - boxes[box].first_count);
    } else {
      code.codewords[i] = static_cast<std::uint8_t>(symbol_codes[value]);
      code.operands[i] = symbol_codes[value] >> 8;
    }
  }
}

}  // namespace

format::CompactCode code_tokens(std::span<const Token> tokens, Symbol leaf_count, Symbol symbol_count) {
  SymbolLine symbols(tokens, symbol_count);
  CopyPlane back(tokens, CopyKind::back);
  CopyPlane continuing(tokens, CopyKind::continuing);
  const auto fits = [&](std::uint64_t rent) {
    return symbols.plan(rent) + back.plan(rent) + continuing.plan(rent) <= format::kMaxBoxes;
  };
  std::uint64_t low = kMinRent;
  std::uint64_t high = kMinRent + tokens.size() / 64;
  while (!fits(high)) high *= 2;
  while (high - low > high / 1024) {
    const std::uint64_t middle = std::midpoint(low, high);
    fits(middle) ? high = middle : low = middle + 1;
  }
  fits(high);

  format::CompactCode code{.classes = symbols.classes(leaf_count)};
  back.add_tree(code.trees);
  continuing.add_tree(code.trees);
  put_in_boxes(tokens, leaf_count, symbol_count, code);
  return code;
}

}  // namespace vfarch::grammar
