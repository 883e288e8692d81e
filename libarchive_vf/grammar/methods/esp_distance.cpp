#include "grammar/methods/esp_distance.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>
#include <deque>
#include <utility>
#include <vector>

#include "grammar/methods/esp_parser.h"

namespace vfarch::grammar {
namespace {

/// For the names of one level: how much more often each is in the first tree than in the second.
class Balances {
 public:
  void add(std::uint64_t name, std::int64_t amount) {
    if (!in_sample(name)) return;
    Slot& slot = find(name);
    slot.balance += amount;
    if (slot.name != kFree) return;
    slot.name = key(name);
    if (++used_ > slots_.size() / 4 * 3) rebuild();
  }

  /// Halves the sample until it holds at most `limit` unmatched names.
  void thin(std::size_t limit) {
    if (used_ <= limit) return;
    const auto wanted = [&](const Slot& slot) { return is_wanted(slot); };
    while (std::cmp_greater(std::ranges::count_if(slots_, wanted), limit)) ++halvings_;
    rebuild();
  }

  bool sampled() const { return halvings_ > 0; }

  std::uint64_t total() const {
    std::uint64_t sum = 0;
    for (const Slot& slot : slots_) sum += std::abs(slot.balance);
    return sum << halvings_;
  }

 private:
  static constexpr std::uint64_t kFree = 0;

  struct Slot {
    std::uint64_t name = kFree;
    std::int64_t balance = 0;
  };

  // Names are hashes. The high bits choose the sample, the low ones the slot, and the lowest marks a slot as taken.
  static std::uint64_t key(std::uint64_t name) { return name | 1; }
  bool in_sample(std::uint64_t name) const { return std::countl_zero(name) >= halvings_; }
  bool is_wanted(const Slot& slot) const { return slot.balance != 0 && in_sample(slot.name); }

  Slot& find(std::uint64_t name) {
    for (std::size_t at = name >> 1;; ++at) {
      Slot& slot = slots_[at & (slots_.size() - 1)];
      if (slot.name == kFree || slot.name == key(name)) return slot;
    }
  }

  /// Forgets the names that are matched, so texts that are alike need little memory however long they are.
  void rebuild() {
    std::erase_if(slots_, [&](const Slot& slot) { return !is_wanted(slot); });
    used_ = slots_.size();
    const std::vector<Slot> wanted = std::exchange(slots_, std::vector<Slot>(std::bit_ceil(2 * used_ + kLeastSlots)));
    for (const Slot& slot : wanted) find(slot.name) = slot;
  }

  static constexpr std::size_t kLeastSlots = 1024;

  std::vector<Slot> slots_ = std::vector<Slot>(kLeastSlots);
  std::size_t used_ = 0;
  int halvings_ = 0;
};

}  // namespace

EspDistance esp_distance(const TextReader& first, const TextReader& second, std::size_t names_per_level) {
  EspDistance distance;
  std::deque<Balances> levels;
  const auto counter = [&](std::int64_t sign) {
    return [&, sign](std::size_t level, std::uint64_t name, std::span<const EspNode>) {
      if (level > levels.size()) levels.emplace_back();
      levels[level - 1].add(name, sign);
      ++distance.nodes;
      return Symbol{0};
    };
  };
  std::array<std::int64_t, kByteLeaves> byte_balances{};
  std::vector<char> buffer(std::size_t{1} << 16);
  const auto advance = [&](const TextReader& read, EspParser& parser, std::int64_t sign) {
    const std::size_t size = read(buffer);
    for (const char byte : std::span(buffer).first(size)) {
      byte_balances[static_cast<unsigned char>(byte)] += sign;
      parser.add(static_cast<unsigned char>(byte));
    }
    distance.nodes += size;
    if (size < buffer.size()) parser.finish();
    return size == buffer.size();
  };

  // The texts advance in step and are thinned only between steps, which keeps the result symmetric.
  EspParser first_parser(counter(1));
  EspParser second_parser(counter(-1));
  for (bool more_first = true, more_second = true; more_first || more_second;) {
    more_first = more_first && advance(first, first_parser, 1);
    more_second = more_second && advance(second, second_parser, -1);
    for (Balances& level : levels) level.thin(names_per_level);
  }

  for (const std::int64_t balance : byte_balances) distance.differing += std::abs(balance);
  for (const Balances& level : levels) {
    distance.differing += level.total();
    distance.sampled = distance.sampled || level.sampled();
  }
  distance.differing = std::min(distance.differing, distance.nodes);
  return distance;
}

}  // namespace vfarch::grammar
