#include "pack/encode/table_finder.h"

#include <algorithm>
#include <array>
#include <string>
#include <utility>

#include "format/base/bytes.h"

namespace vfarch::packing {
namespace {

using format::TableShape;

constexpr std::size_t kMaxRecordSize = 64;

/// The bytes from which the size of a record is guessed.
constexpr std::size_t kCompared = 960;

/// In a table, at least this share of the bytes equal those of the record before.
constexpr double kMinAgreement = 0.25;

/// Differences lose what a table has in common with others, so they must cost less than this share of it.
constexpr double kMaxTableCostShare = 0.8;

/// The cost of the earlier shape counts only this much.
constexpr double kEarlierWeight = 0.9;

/// A measure of what some bytes cost as phrases: the places at which four bytes start that did not occur before.
double cost(std::string_view bytes) {
  constexpr unsigned kBits = 12;
  std::array<std::uint32_t, 1U << kBits> seen{};
  std::size_t fresh = 0;
  for (std::size_t at = 0; at + 4 <= bytes.size(); ++at) {
    const auto gram = format::load<std::uint32_t>(&bytes[at]);
    fresh += std::exchange(seen[gram * 0x9e3779b1 >> (32 - kBits)], gram) != gram ? 1 : 0;
  }
  return static_cast<double>(fresh);
}

double cost(std::string_view block, TableShape shape) {
  std::string filtered(block);
  format::apply_table_filter(shape, filtered);
  return cost(filtered);
}

/// How many of kCompared bytes equal the one that is `distance` further on.
std::size_t agreement(const char* bytes, std::size_t distance) {
  constexpr std::size_t kPiece = 240;
  std::size_t total = 0;
  // A sum in one byte lets the compiler compare a whole vector at a time.
  for (std::size_t first = 0; first < kCompared; first += kPiece) {
    std::uint8_t count = 0;
    for (std::size_t at = first; at < first + kPiece; ++at) {
      count = static_cast<std::uint8_t>(count + (bytes[at] == bytes[at + distance] ? 1 : 0));
    }
    total += count;
  }
  return total;
}

/// The least distance at which bytes agree about as well as at any, or 0 if they never agree well.
std::size_t record_size(std::string_view block) {
  if (block.size() < kCompared + kMaxRecordSize) return 0;
  std::array<std::size_t, kMaxRecordSize + 1> agreements{};
  for (std::size_t size = 2; size <= kMaxRecordSize; ++size) agreements[size] = agreement(block.data(), size);
  const std::size_t best = std::ranges::max(agreements);
  if (static_cast<double>(best) < kMinAgreement * kCompared) return 0;
  return std::ranges::find_if(agreements, [&](std::size_t one) { return one >= best - best / 16; }) -
         agreements.begin();
}

}  // namespace

std::optional<TableShape> find_table(std::string_view block, std::optional<TableShape> earlier) {
  const std::size_t size = record_size(block);
  if (size == 0 && !earlier) return std::nullopt;
  std::optional<TableShape> best;
  double best_cost = kMaxTableCostShare * cost(block);
  const auto consider = [&](TableShape shape, double weight) {
    const double found = weight * cost(block, shape);
    if (found >= best_cost) return;
    best = shape;
    best_cost = found;
  };
  if (earlier) consider(*earlier, kEarlierWeight);
  for (const std::size_t word : {4, 2, 1}) {
    if (size == 0 || size % word != 0 || (word == 1 && size % 2 == 0)) continue;
    const TableShape shape{static_cast<std::uint8_t>(word), static_cast<std::uint8_t>(size / word)};
    if (shape != earlier) consider(shape, 1);
  }
  // Words that straddle the table's own are nearly as good, so only a shape that wins is shifted.
  if (best && best != earlier) {
    for (TableShape shape = *best; ++shape.phase < shape.word_size;) consider(shape, 1);
  }
  return best;
}

}  // namespace vfarch::packing
