#include "grammar/double_array.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace vfarch::grammar {
namespace {

/// A gap further back than this is given up: trying it again for every node would take quadratic time.
constexpr std::size_t kSearchWindow = 1024;

std::uint64_t bits_at(const std::vector<std::uint64_t>& bits, std::size_t at) {
  return bits[at / 64] >> at % 64 | bits[at / 64 + 1] << 1 << (63 - at % 64);
}

void set_bit(std::vector<std::uint64_t>& bits, std::size_t at) { bits[at / 64] |= std::uint64_t{1} << at % 64; }

}  // namespace

DoubleArrayLayout::DoubleArrayLayout(std::span<const std::string_view> phrases)
    : phrases_(phrases), order_(phrases.size()), spare_(phrases.size()) {
  std::iota(order_.begin(), order_.end(), 0);
}

DoubleArrayLayout::Branching DoubleArrayLayout::branch(std::span<Symbol> group, std::size_t depth) {
  sort_by_key(group, depth);
  Branching node;
  if (key(group[0], depth) == 0) node.ending = group[0];
  unsigned last_key = 0;
  for (std::uint32_t i = 0; i < group.size(); ++i) {
    if (key(group[i], depth) == last_key) continue;
    last_key = key(group[i], depth);
    node.labels[node.count] = static_cast<std::uint8_t>(last_key - 1);
    node.starts[node.count++] = i;
  }
  node.starts[node.count] = static_cast<std::uint32_t>(group.size());
  if (node.count != 0) node.base = place({node.labels.data(), node.count});
  return node;
}

void DoubleArrayLayout::sort_by_key(std::span<Symbol> group, std::size_t depth) {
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

std::uint32_t DoubleArrayLayout::place(std::span<const std::uint8_t> labels) {
  if (const std::size_t words = (end_ + 4 * kFan) / 64 + 2; words > cell_is_taken_.size()) {
    cell_is_taken_.resize(2 * words);
    base_is_taken_.resize(2 * words);
  }
  for (std::size_t first = end_ - std::min(end_, labels.size() == 1 ? kFan + 64 : kSearchWindow);; first += 64) {
    std::uint64_t taken = bits_at(base_is_taken_, first);
    for (std::size_t i = 0; i < labels.size() && ~taken != 0; ++i) taken |= bits_at(cell_is_taken_, first + labels[i]);
    if (~taken == 0) continue;
    const std::size_t base = first + std::countr_one(taken);
    set_bit(base_is_taken_, base);
    for (const std::uint8_t label : labels) set_bit(cell_is_taken_, base + label);
    end_ = std::max(end_, base + labels.back() + 1);
    return static_cast<std::uint32_t>(base);
  }
}

}  // namespace vfarch::grammar
