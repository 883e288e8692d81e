// A segment copies only from itself, and paths do not always bring the right files together: a tree may keep each
// language's files in several directories. So the files are compared by what they hold.
//
// Neighbouring files are bundled into *units*, of which there are few enough to compare each with each. A unit's
// *sketch* is the hashes of its strings of eight bytes, of which only the smallest are kept, so that all units keep the
// same strings. Two units are alike if their sketches share rare hashes. The two *clusters* of units that are most
// alike on average are then joined, end to end, until one is left.

#include "pack/input/content_order.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "format/base/bytes.h"
#include "io/parallel.h"

namespace vfarch::packing {
namespace {

/// More are ordered in batches, because the time grows with the cube of this.
constexpr std::size_t kMaxUnits = 1024;
constexpr std::uint64_t kMinUnitBytes = 64U << 10;
constexpr std::uint64_t kMinUnitsPerChunk = 16;

/// A sketch has at most one in this many strings.
constexpr std::uint64_t kMinThinning = 32;

/// A hash that more units have says little about any two, and takes long to count.
constexpr std::size_t kMaxHolders = 128;

/// A walk through the tree is quickest in the order of paths, so another order must save more than this.
constexpr std::uint64_t kMinSavedPercent = 3;

struct Unit {
  std::span<const FileGroup::Member> members;
  std::uint64_t bytes = 0;
};

/// Numbers of units.
using UnitOrder = std::vector<std::uint32_t>;

std::vector<Unit> bundle_into_units(const FileGroup& group, std::size_t chunk_size) {
  const std::uint64_t least =
      std::min(std::max(kMinUnitBytes, group.new_bytes / kMaxUnits + 1), chunk_size / kMinUnitsPerChunk);
  std::vector<Unit> units;
  for (const FileGroup::Member& member : group.members) {
    if (units.empty() || units.back().bytes >= least) units.push_back({{&member, 0}});
    Unit& unit = units.back();
    unit = {{unit.members.data(), unit.members.size() + 1}, unit.bytes + member.new_bytes};
  }
  return units;
}

/// Of a long file, only the first chunk counts.
std::vector<std::uint32_t> sketch_of(const Unit& unit, const FileOpener& open, std::size_t chunk_size,
                                     std::uint64_t thinning) {
  const std::uint64_t limit = UINT64_MAX / thinning;
  std::vector<std::uint32_t> hashes;
  std::string buffer(kMinUnitBytes, '\0');
  for (const FileGroup::Member& member : unit.members) {
    if (member.new_bytes == 0 || member.is_noise) continue;
    const auto input = open(*member.file);
    for (std::uint64_t at = 0; at < std::min<std::uint64_t>(member.new_bytes, chunk_size); at += buffer.size()) {
      const std::string_view bytes = input->peek(at, buffer);
      for (std::size_t i = 0; i + sizeof(std::uint64_t) <= bytes.size(); ++i) {
        const std::uint64_t hash = (format::load<std::uint64_t>(&bytes[i]) + 1) * 0x9e3779b97f4a7c15;
        if (hash >= limit) continue;
        const auto kept = static_cast<std::uint32_t>(hash * thinning >> 32);
        if (hashes.empty() || hashes.back() != kept) hashes.push_back(kept);
      }
    }
  }
  std::ranges::sort(hashes);
  return {hashes.begin(), std::unique(hashes.begin(), hashes.end())};
}

/// The sketches of a batch of units.
class Sketches {
 public:
  Sketches(std::span<const Unit> units, const FileOpener& open, std::size_t chunk_size, unsigned threads)
      : units_(units), chunk_size_(chunk_size) {
    std::uint64_t bytes = 0;
    for (const Unit& unit : units) bytes += std::min<std::uint64_t>(unit.bytes, chunk_size);
    const std::uint64_t thinning = std::max(kMinThinning, bytes / (chunk_size / sizeof(std::uint64_t)));
    std::vector<std::vector<std::uint32_t>> sketches(units.size());
    io::parallel_for(units.size(), threads,
                     [&](std::size_t i) { sketches[i] = sketch_of(units[i], open, chunk_size, thinning); });
    for (std::uint32_t unit = 0; unit < units.size(); ++unit) {
      for (const std::uint32_t hash : std::exchange(sketches[unit], {})) pairs_.push_back({hash, unit});
    }
    std::ranges::sort(pairs_);
  }

  /// For each two units, row by row, the cosine of their sketches, in which a rare hash weighs more.
  std::vector<float> likenesses() const {
    const std::size_t count = units_.size();
    std::vector<float> table(count * count);
    std::vector<double> squares(count, 1);
    for_each_hash([&](std::span<const Holder> holders) {
      if (holders.size() > kMaxHolders) return;
      const auto rarity = static_cast<float>(std::bit_width(count / holders.size()) - 1);
      for (const Holder& one : holders) {
        squares[one.second] += rarity * rarity;
        for (const Holder& other : holders) table[one.second * count + other.second] += rarity * rarity;
      }
    });
    for (std::size_t at = 0; at < table.size(); ++at) {
      table[at] /= static_cast<float>(std::sqrt(squares[at / count] * squares[at % count]));
    }
    return table;
  }

  /// The different hashes in each chunk, added up.
  std::uint64_t cost(const UnitOrder& order) const {
    std::vector<std::uint32_t> chunk_of(units_.size());
    std::uint64_t offset = 0;
    for (const std::uint32_t unit : order) {
      const std::uint64_t bytes = std::min<std::uint64_t>(units_[unit].bytes, chunk_size_);
      chunk_of[unit] = static_cast<std::uint32_t>((offset + bytes / 2) / chunk_size_);
      offset += bytes;
    }
    std::vector<const Holder*> last_seen(offset / chunk_size_ + 1);
    std::uint64_t total = 0;
    for_each_hash([&](std::span<const Holder> holders) {
      for (const Holder& one : holders) {
        total += std::exchange(last_seen[chunk_of[one.second]], holders.data()) != holders.data() ? 1 : 0;
      }
    });
    return total;
  }

 private:
  /// A hash, and a unit that has it.
  using Holder = std::pair<std::uint32_t, std::uint32_t>;

  template <class Visit>
  void for_each_hash(const Visit& visit) const {
    for (auto first = pairs_.begin(), last = first; first != pairs_.end(); first = last) {
      while (last != pairs_.end() && last->first == first->first) ++last;
      visit(std::span(first, last));
    }
  }

  std::span<const Unit> units_;
  std::size_t chunk_size_;
  std::vector<Holder> pairs_;  ///< Sorted.
};

/// A cluster goes by the number of its first unit, whose row and column of `likenesses` become the cluster's.
UnitOrder join_clusters(std::vector<float> likenesses, UnitOrder left) {
  const std::size_t count = left.size();
  std::vector<UnitOrder> clusters(count);
  for (const std::uint32_t unit : left) clusters[unit] = {unit};
  while (left.size() > 1) {
    std::size_t first = left[0];
    std::size_t second = left[1];
    for (std::size_t i = 0; i < left.size(); ++i) {
      for (const std::uint32_t other : std::span(left).subspan(i + 1)) {
        if (likenesses[left[i] * count + other] <= likenesses[first * count + second]) continue;
        first = left[i];
        second = other;
      }
    }
    const auto first_size = static_cast<double>(clusters[first].size());
    const auto second_size = static_cast<double>(clusters[second].size());
    for (const std::uint32_t other : left) {
      likenesses[first * count + other] = likenesses[other * count + first] = static_cast<float>(
          (likenesses[first * count + other] * first_size + likenesses[second * count + other] * second_size) /
          (first_size + second_size));
    }
    for (const std::uint32_t unit : std::exchange(clusters[second], {})) clusters[first].push_back(unit);
    std::erase(left, second);
  }
  return clusters[0];
}

}  // namespace

void order_by_content(FileGroup& group, const FileOpener& open, std::size_t chunk_size, unsigned threads) {
  const std::vector<Unit> units = bundle_into_units(group, chunk_size);
  if (group.new_bytes <= chunk_size || units.size() < 3) return;
  std::vector<FileGroup::Member> members;
  members.reserve(group.members.size());
  for (std::size_t first = 0; first < units.size(); first += kMaxUnits) {
    const std::span batch = std::span(units).subspan(first, std::min(kMaxUnits, units.size() - first));
    const Sketches sketches(batch, open, chunk_size, threads);
    UnitOrder order(batch.size());
    std::iota(order.begin(), order.end(), 0);
    const UnitOrder joined = join_clusters(sketches.likenesses(), order);
    if (100 * sketches.cost(joined) < (100 - kMinSavedPercent) * sketches.cost(order)) order = joined;
    for (const std::uint32_t unit : order) {
      members.insert(members.end(), batch[unit].members.begin(), batch[unit].members.end());
    }
  }
  group.members = std::move(members);
}

}  // namespace vfarch::packing
