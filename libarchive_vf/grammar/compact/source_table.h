#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <vector>

#include "format/base/bytes.h"

namespace vfarch::grammar {

/// Finds earlier tokens at which the text may go on as it does at some place. It hashes the first 5 and 14 bytes, or
/// with three hashes 5, 10 and 24, so that a long match is not lost among many short ones. Each hash picks a *row*,
/// which holds the last `kWays` tokens that fell into it.
template <std::size_t kHashes, std::size_t kWays>
class SourceTable {
 public:
  static constexpr std::size_t kMaxFound = kHashes * kWays;

  using Hashes = std::array<std::uint32_t, kHashes>;

  explicit SourceTable(std::uint32_t token_count)
      : row_bits_(std::clamp(static_cast<unsigned>(std::bit_width(token_count / kLoad)), 6U, kMaxRowBits)),
        rows_(kHashes << row_bits_) {}

  /// It loads 24 bytes, and starts to fetch the rows.
  Hashes hashes_at(const char* text) const {
    constexpr std::uint64_t kOdd = 0x9e3779b97f4a7c15;
    const auto word = [text](int number) { return format::load<std::uint64_t>(text + 8 * number); };
    const auto chain = [](std::uint64_t hash, std::uint64_t more) { return (std::rotl(hash, 29) ^ more) * kOdd; };
    std::array<std::uint64_t, 3> wide;
    if constexpr (kHashes == 2) {
      wide = {(word(0) << 24) * kOdd, chain(word(0) * kOdd, word(1) << 16)};
    } else {
      wide = {(word(0) << 24) * kOdd, chain(word(0) * kOdd, word(1) << 48),
              chain(chain(word(0) * kOdd, word(1)), word(2))};
    }
    Hashes hashes;
    for (std::size_t i = 0; i < kHashes; ++i) {
      hashes[i] = static_cast<std::uint32_t>(wide[i] >> 32);
      __builtin_prefetch(&rows_[row_of(hashes, i)]);
    }
    return hashes;
  }

  void add(const Hashes& hashes, std::uint32_t token) {
    for (std::size_t i = 0; i < kHashes; ++i) {
      Row& row = rows_[row_of(hashes, i)];
      const Row old = row;
      std::memcpy(&row.slots[1], &old.slots[0], sizeof row - sizeof row.slots[0]);
      row.slots[0] = token << 8 | tag_of(hashes, i);
    }
  }

  /// Writes the tokens, at most kMaxFound, and returns their end. Those of the longest hash come first. A shorter
  /// hash adds only later tokens, since an earlier one would be both a shorter match and a dearer one.
  std::uint32_t* find(const Hashes& hashes, std::uint32_t* out) const {
    std::uint32_t least_slot = 0;
    for (std::size_t i = kHashes; i-- > 0;) {
      const std::uint32_t* const first = out;
      const std::uint32_t tag = tag_of(hashes, i);
      for (const std::uint32_t slot : rows_[row_of(hashes, i)].slots) {
        *out = slot >> 8;
        out += static_cast<unsigned>((slot & 0xff) == tag) & static_cast<unsigned>(slot >= least_slot);
      }
      if (out != first) least_slot = (*first + 1) << 8;
    }
    return out;
  }

 private:
  /// Tokens for each row. A narrow table is crowded, because it must stay in the processor's cache to be quick.
  static constexpr std::size_t kLoad = 16;
  static constexpr unsigned kMaxRowBits = 18;

  /// A slot is a token over a tag: more bits of the hash, which are never all zero, as those of an empty slot are.
  struct alignas(kWays * sizeof(std::uint32_t)) Row {
    std::array<std::uint32_t, kWays> slots{};
  };

  static std::uint32_t tag_of(const Hashes& hashes, std::size_t i) { return (hashes[i] >> 5 & 0xff) | 1; }
  std::size_t row_of(const Hashes& hashes, std::size_t i) const {
    return i << row_bits_ | hashes[i] >> (32 - row_bits_);
  }

  unsigned row_bits_;
  std::vector<Row> rows_;
};

}  // namespace vfarch::grammar
