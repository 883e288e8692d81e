#include "grammar/phrase_trie.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <utility>

#include "format/bytes.h"

namespace vfarch::grammar {

class PhraseTrie::Builder {
 public:
  Builder(std::span<const std::string_view> phrases, std::vector<Cell>& cells) : phrases_(phrases), cells_(cells) {}

  void build() {
    std::vector<Symbol> order(phrases_.size());
    std::iota(order.begin(), order.end(), 0);
    spare_.resize(order.size());
    reserve(2 * kFan);
    cell_is_taken_[0] = base_is_taken_[0] = 1;  // The root, and the base of every leaf.
    add_children(kRoot, order, 0);
    cells_.resize(end_ + kFan);
  }

 private:
  static constexpr std::size_t kFan = 256;

  /// Free cells further than this from the array's end are given up: trying them again for every node would take
  /// quadratic time.
  static constexpr std::size_t kSearchWindow = 1024;

  static std::uint64_t bits_at(const std::vector<std::uint64_t>& bits, std::size_t at) {
    return bits[at / 64] >> at % 64 | bits[at / 64 + 1] << 1 << (63 - at % 64);
  }

  void reserve(std::size_t size) {
    if (size <= cells_.size()) return;
    cells_.resize(size * 3 / 2);
    cell_is_taken_.resize(cells_.size() / 64 + 2);
    base_is_taken_.resize(cells_.size() / 64 + 2);
  }

  std::uint32_t place(std::span<const std::uint8_t> labels) {
    reserve(end_ + 4 * kFan);
    for (std::size_t first = end_ - std::min(end_, labels.size() == 1 ? kFan + 64 : kSearchWindow);; first += 64) {
      std::uint64_t taken = bits_at(base_is_taken_, first);
      for (std::size_t i = 0; i < labels.size() && ~taken != 0; ++i)
        taken |= bits_at(cell_is_taken_, first + labels[i]);
      if (~taken == 0) continue;
      const std::size_t base = first + std::countr_one(taken);
      base_is_taken_[base / 64] |= std::uint64_t{1} << base % 64;
      for (const std::uint8_t label : labels)
        cell_is_taken_[(base + label) / 64] |= std::uint64_t{1} << (base + label) % 64;
      end_ = std::max(end_, base + labels.back() + 1);
      return static_cast<std::uint32_t>(base);
    }
  }

  /// 0 for a phrase that ends at `depth`, else one more than its byte there.
  unsigned key(Symbol phrase, std::size_t depth) const {
    return depth < phrases_[phrase].size() ? 1 + static_cast<std::uint8_t>(phrases_[phrase][depth]) : 0;
  }

  void sort_by_key(std::span<Symbol> group, std::size_t depth) {
    const auto key_of = [&](Symbol phrase) { return key(phrase, depth); };
    if (std::ranges::is_sorted(group, {}, key_of)) return;
    if (group.size() < 64) {
      std::ranges::sort(group, {}, [&](Symbol phrase) { return key_of(phrase) << 23 | phrase; });
      return;
    }
    std::array<std::uint32_t, kFan + 2> starts{};
    for (const Symbol phrase : group) ++starts[key_of(phrase) + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (const Symbol phrase : group) spare_[starts[key_of(phrase)]++] = phrase;
    std::copy_n(spare_.begin(), group.size(), group.begin());
  }

  /// `group` holds the phrases that pass through `node`, which lies `depth` bytes down.
  void add_children(Node node, std::span<Symbol> group, std::size_t depth) {
    sort_by_key(group, depth);
    if (key(group[0], depth) == 0) cells_[node].phrase_and_label = group[0] << 9 | cells_[node].label();
    while (!group.empty() && key(group[0], depth) == 0) group = group.subspan(1);
    if (group.empty()) return;

    std::array<std::uint8_t, kFan> labels;
    std::array<std::uint32_t, kFan + 1> starts;
    std::size_t count = 0;
    for (std::uint32_t i = 0; i < group.size(); ++i) {
      const auto label = static_cast<std::uint8_t>(phrases_[group[i]][depth]);
      if (count != 0 && label == labels[count - 1]) continue;
      labels[count] = label;
      starts[count++] = i;
    }
    starts[count] = static_cast<std::uint32_t>(group.size());
    const std::uint32_t base = cells_[node].base = place({labels.data(), count});
    for (std::size_t i = 0; i < count; ++i) {
      cells_[base + labels[i]].phrase_and_label = kNoPhrase << 9 | labels[i];
      add_children(base + labels[i], group.subspan(starts[i], starts[i + 1] - starts[i]), depth + 1);
    }
  }

  std::span<const std::string_view> phrases_;
  std::vector<Cell>& cells_;
  std::vector<Symbol> spare_;
  std::vector<std::uint64_t> cell_is_taken_;
  std::vector<std::uint64_t> base_is_taken_;
  std::size_t end_ = 1;
};

PhraseTrie::PhraseTrie(std::span<const std::string_view> phrases) { Builder(phrases, cells_).build(); }

std::vector<PhraseTrie::Edge> PhraseTrie::edges() const {
  // A cell less its label is its parent's base. Chain the cells of each base, and then walk down from the root.
  std::vector<Node> first_child(cells_.size(), kRoot);
  std::vector<Node> next_sibling(cells_.size(), kRoot);
  for (Node node = 1; node < cells_.size(); ++node) {
    if (cells_[node].label() <= UINT8_MAX)
      next_sibling[node] = std::exchange(first_child[node - cells_[node].label()], node);
  }
  std::vector<Edge> edges;
  edges.reserve(cells_.size());
  Node parent = kRoot;
  for (std::size_t done = 0;; parent = edges[done++].child) {
    for (Node child = first_child[cells_[parent].base]; child != kRoot; child = next_sibling[child]) {
      edges.push_back({parent, child, static_cast<std::uint8_t>(cells_[child].label())});
    }
    if (done == edges.size()) return edges;
  }
}

/// The parse of one piece. A walk down the trie is a chain of loads that miss the first-level cache, and where it ends
/// cannot be predicted, so several walks take turns, a byte at a time and without a branch.
struct PhraseTrie::Lane {
  const std::uint8_t* at = nullptr;
  const std::uint8_t* parsed =
      nullptr;  ///< The end of the phrase `best`, also in *out, which a longer one may yet replace.
  const std::uint8_t* end = nullptr;
  Symbol* out = nullptr;
  std::uint32_t base = 0;
  Symbol best = 0;
};

void PhraseTrie::advance_together(std::span<Lane> lanes) const {
  constexpr std::ptrdiff_t kFewSteps = 16;
  const Cell* const cells = cells_.data();
  const std::uint32_t root_base = cells[kRoot].base;
  const auto room = [](const Lane& lane) { return lane.end - lane.at; };
  for (std::ptrdiff_t steps = 0; (steps = room(std::ranges::min(lanes, {}, room))) > kFewSteps;) {
    for (; steps > 0; --steps) {
      for (Lane& lane : lanes) {
        const Cell cell = cells[lane.base + *lane.at];
        const std::uintptr_t goes_on = 0 - static_cast<std::uintptr_t>(cell.label() == *lane.at);
        const std::uintptr_t ends_phrase = goes_on & (0 - static_cast<std::uintptr_t>(cell.phrase() != kNoPhrase));
        lane.best ^= (lane.best ^ cell.phrase()) & static_cast<Symbol>(ends_phrase);
        *lane.out = lane.best;
        const std::uintptr_t ahead = lane.at + 1 - lane.parsed;
        lane.at = lane.parsed + (ahead & goes_on);
        lane.parsed += ahead & ends_phrase;
        lane.out += 1 + static_cast<std::ptrdiff_t>(goes_on);
        lane.base = root_base ^ ((root_base ^ cell.base) & static_cast<std::uint32_t>(goes_on));
      }
    }
  }
}

void PhraseTrie::finish(Lane& lane) const {
  while (lane.at != lane.end || lane.base != cells_[kRoot].base) {
    while (lane.at != lane.end && cells_[lane.base + *lane.at].label() == *lane.at) {
      const Cell cell = cells_[lane.base + *lane.at++];
      lane.base = cell.base;
      if (cell.phrase() == kNoPhrase) continue;
      *lane.out = cell.phrase();
      lane.parsed = lane.at;
    }
    ++lane.out;
    lane.at = lane.parsed;
    lane.base = cells_[kRoot].base;
  }
}

void PhraseTrie::parse_greedily(std::string_view text, std::vector<Symbol>& out, std::size_t piece_size) const {
  constexpr std::size_t kLanes = 8;
  constexpr std::size_t kMinPiece = 4096;
  constexpr std::size_t kMaxPiece = 128U << 10;
  if (piece_size == 0)
    piece_size = std::clamp<std::size_t>(format::divide_up(text.size(), kLanes), kMinPiece, kMaxPiece);
  const auto symbols = format::make_array<Symbol>(kLanes * piece_size);
  while (!text.empty()) {
    std::array<Lane, kLanes> lanes;
    std::size_t count = 0;
    for (; count < kLanes && !text.empty(); ++count) {
      const auto* const begin = reinterpret_cast<const std::uint8_t*>(text.data());
      const std::size_t size = std::min(piece_size, text.size());
      lanes[count] = {begin, begin, begin + size, &symbols[count * piece_size], cells_[kRoot].base};
      text.remove_prefix(size);
    }
    advance_together({lanes.data(), count});
    for (std::size_t i = 0; i < count; ++i) {
      finish(lanes[i]);
      out.insert(out.end(), &symbols[i * piece_size], lanes[i].out);
    }
  }
}

}  // namespace vfarch::grammar
