// Exact Re-Pair, one pair at a time. The text has gaps where symbols were replaced, so that no symbol moves. Each pair
// has a count and a list of its positions, and waits in a queue for that count. Counts only fall, so a pair moves to
// its right queue only when it is next looked at.

#include "grammar/methods/re_pair.h"

#include <algorithm>

#include "grammar/methods/gapped_text.h"
#include "grammar/methods/pair_table.h"

namespace vfarch::grammar {
namespace {

using Position = GappedText::Position;
using PairNumber = std::uint32_t;

constexpr PairNumber kNoPair = PairTable::kAbsent;

/// All occurrences of a pair appear in the step that makes its newer symbol, and afterwards they can only disappear. So
/// their positions are one slice of an array, in the order of the text, in place of the paper's linked list.
struct Pair {
  Rule symbols;
  std::uint32_t count = 0;  ///< Exact, and without overlaps.
  std::uint32_t begin = 0;  ///< Its slice of the positions, including those that overlap or have disappeared.
  std::uint32_t end = 0;
  PairNumber next_in_queue = kNoPair;
};

/// The pairs that had a certain count when they were last looked at, oldest first, which keeps the trees shallow.
struct Queue {
  PairNumber first = kNoPair;
  PairNumber last = kNoPair;
};

/// What one step does to the pairs on one side of the replaced pair, by the neighbouring symbol. Gathering it here
/// takes one look-up in the hash table for each different neighbour, not one for each occurrence.
struct Side {
  struct Change {
    std::uint32_t lost = 0;    ///< Occurrences of the neighbour with the old symbol.
    std::uint32_t gained = 0;  ///< Occurrences of the neighbour with the new one.
    PairNumber pair = kNoPair;
    bool listed = false;
  };

  Change& touch(Symbol neighbour) {
    Change& change = changes[neighbour];
    if (!std::exchange(change.listed, true)) neighbours.push_back(neighbour);
    return change;
  }

  void clear() {
    for (const Symbol neighbour : neighbours) changes[neighbour] = {};
    neighbours.clear();
  }

  std::vector<Change> changes;
  std::vector<Symbol> neighbours;
};

class RePair {
 public:
  RePair(std::span<const Symbol> leaves, LeafLengths leaf_lengths, const RePairLimits& limits)
      : limits_(limits), text_(leaves) {
    grammar_.leaf_count = static_cast<Symbol>(leaf_lengths.size());
    for (const std::uint8_t length : leaf_lengths) add_symbol({length, 0});
    // Each replacement makes at most two occurrences. Pages that stay untouched cost nothing.
    positions_.reserve(3 * leaves.size());
    list_first_pairs(leaves);
  }

  Grammar run() && {
    while (grammar_.rules.size() < limits_.rules) {
      const PairNumber number = take_most_frequent();
      if (number == kNoPair) break;
      replace(pairs_[number]);
    }
    grammar_.sequence = text_.symbols();
    return std::move(grammar_);
  }

 private:
  struct Shape {
    std::uint32_t length = 0;
    std::uint32_t height = 0;
  };

  void add_symbol(Shape shape) {
    shapes_.push_back(shape);
    before_.changes.emplace_back();
    after_.changes.emplace_back();
  }

  bool allowed(Rule pair) const {
    const Shape left = shapes_[pair.left];
    const Shape right = shapes_[pair.right];
    return std::uint64_t{left.length} + right.length <= limits_.phrase_length &&
           (!limits_.left_tall || left.height >= right.height);
  }

  void list_first_pairs(std::span<const Symbol> leaves) {
    std::vector<std::uint32_t> sizes;
    bool overlaps = false;
    for (std::size_t at = 1; at < leaves.size(); ++at) {
      const Rule symbols{leaves[at - 1], leaves[at]};
      const PairNumber number = numbers_.insert(symbols, static_cast<PairNumber>(pairs_.size()));
      if (number == pairs_.size()) {
        pairs_.push_back({symbols});
        sizes.push_back(0);
      }
      ++sizes[number];
      if (!overlaps) ++pairs_[number].count;
      overlaps = !overlaps && symbols.left == symbols.right && at + 1 < leaves.size() && leaves[at + 1] == leaves[at];
    }
    for (PairNumber number = 0; number < pairs_.size(); ++number) {
      make_room(pairs_[number], sizes[number]);
      if (allowed(pairs_[number].symbols)) enqueue(number);
    }
    for (Position at = 1; at < leaves.size(); ++at) note(numbers_.find({leaves[at - 1], leaves[at]}), at);
  }

  void make_room(Pair& pair, std::uint32_t occurrences) {
    pair.begin = pair.end = static_cast<std::uint32_t>(positions_.size());
    positions_.resize(positions_.size() + occurrences);
  }

  void note(PairNumber number, Position at) {
    if (number != kNoPair) positions_[pairs_[number].end++] = at;
  }

  void enqueue(PairNumber number) {
    Pair& pair = pairs_[number];
    if (pair.count < 2) return;
    if (pair.count >= queues_.size()) queues_.resize(pair.count + 1);
    Queue& queue = queues_[pair.count];
    pair.next_in_queue = kNoPair;
    (queue.first == kNoPair ? queue.first : pairs_[queue.last].next_in_queue) = number;
    queue.last = number;
  }

  /// Counts only fall, and a new pair is no more frequent than the one just replaced. So a pair can wait in too high a
  /// queue until its turn comes, and the highest queue is never needed again once it is empty.
  PairNumber take_most_frequent() {
    for (; !queues_.empty(); queues_.pop_back()) {
      for (Queue& queue = queues_.back(); queue.first != kNoPair;) {
        const PairNumber number = std::exchange(queue.first, pairs_[queue.first].next_in_queue);
        if (pairs_[number].count == queues_.size() - 1) return number;
        enqueue(number);
      }
    }
    return kNoPair;
  }

  /// Takes a copy, because the step adds pairs.
  void replace(Pair pair) {
    const Symbol symbol = grammar_.symbol_count();
    const Shape left = shapes_[pair.symbols.left];
    const Shape right = shapes_[pair.symbols.right];
    grammar_.rules.push_back(pair.symbols);
    add_symbol({left.length + right.length, std::max(left.height, right.height) + 1});

    constexpr std::uint32_t kPrefetchDistance = 8;
    merged_.clear();
    for (std::uint32_t index = pair.begin; index < pair.end; ++index) {
      text_.prefetch(positions_[std::min(index + kPrefetchDistance, pair.end - 1)]);
      const Position at = positions_[index];
      if (!text_.holds(at, pair.symbols)) continue;
      count_losses(at, pair.symbols);
      text_.merge(at, symbol);
      merged_.push_back(at);
    }
    for (const Symbol neighbour : before_.neighbours) lose({neighbour, pair.symbols.left}, before_.changes[neighbour]);
    for (const Symbol neighbour : after_.neighbours) lose({pair.symbols.right, neighbour}, after_.changes[neighbour]);
    list_new_pairs(symbol);
    before_.clear();
    after_.clear();
  }

  void count_losses(Position at, Rule pair) {
    const Position second = text_.next(at);
    const Symbol before = text_[text_.previous(at)];
    const Symbol after = text_[text_.next(second)];
    if (before != GappedText::kEdge && (before != pair.left || run_loses_pair(at, &GappedText::previous))) {
      ++before_.touch(before).lost;
    }
    if (after != GappedText::kEdge &&
        (after != pair.right || (pair.left != pair.right && run_loses_pair(second, &GappedText::next)))) {
      ++after_.touch(after).lost;
    }
  }

  /// Whether a run holds one pair fewer without its end. Walking it keeps the time linear: the run's own pair is no
  /// more frequent than the pair being replaced, so all such runs together are not much longer than this step.
  bool run_loses_pair(Position end, Position (GappedText::*step)(Position) const) const {
    const Symbol symbol = text_[end];
    if (!allowed({symbol, symbol})) return false;
    bool even = true;
    for (Position at = end; text_[at] == symbol; at = (text_.*step)(at)) even = !even;
    return even;
  }

  void lose(Rule symbols, const Side::Change& change) {
    const PairNumber number = numbers_.find(symbols);
    if (number != kNoPair) pairs_[number].count -= change.lost;
  }

  /// Calls `visit` with the side, neighbour and position of each pair that holds the new symbol, in the text's order.
  template <class Visit>
  void for_each_new_occurrence(Symbol symbol, const Visit& visit) {
    for (const Position at : merged_) {
      const Position previous = text_.previous(at);
      const Symbol before = text_[previous];
      const Symbol after = text_[text_.next(at)];
      if (before != GappedText::kEdge && before != symbol) visit(before_, before, previous);
      if (after != GappedText::kEdge) visit(after_, after, at);
    }
  }

  void list_new_pairs(Symbol symbol) {
    std::uint32_t overlaps = 0;
    Position taken = 0;  // The second half of the last pair that was counted in a run of the new symbol.
    for_each_new_occurrence(symbol, [&](Side& side, Symbol neighbour, Position at) {
      ++side.touch(neighbour).gained;
      if (neighbour != symbol) return;
      if (at == taken) {
        ++overlaps;
      } else {
        taken = text_.next(at);
      }
    });
    for (const Symbol neighbour : before_.neighbours) gain({neighbour, symbol}, before_.changes[neighbour], 0);
    for (const Symbol neighbour : after_.neighbours) {
      gain({symbol, neighbour}, after_.changes[neighbour], neighbour == symbol ? overlaps : 0);
    }
    for_each_new_occurrence(symbol,
                            [&](Side& side, Symbol neighbour, Position at) { note(side.changes[neighbour].pair, at); });
  }

  void gain(Rule symbols, Side::Change& change, std::uint32_t overlaps) {
    if (change.gained - overlaps < 2 || !allowed(symbols)) return;
    change.pair = numbers_.insert(symbols, static_cast<PairNumber>(pairs_.size()));
    pairs_.push_back({symbols, change.gained - overlaps});
    make_room(pairs_.back(), change.gained);
    enqueue(change.pair);
  }

  RePairLimits limits_;
  GappedText text_;
  Grammar grammar_;
  std::vector<Shape> shapes_;
  PairTable numbers_;
  std::vector<Pair> pairs_;
  std::vector<Position> positions_;
  std::vector<Queue> queues_;  ///< By count.
  std::vector<Position> merged_;
  Side before_;
  Side after_;
};

}  // namespace

Grammar re_pair(std::span<const Symbol> leaves, LeafLengths leaf_lengths, const RePairLimits& limits) {
  return RePair(leaves, leaf_lengths, limits).run();
}

}  // namespace vfarch::grammar
