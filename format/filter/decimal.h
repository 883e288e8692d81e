#pragma once

// Decimal arithmetic on all places of a number at once, for the filters of numbers and of fields. A place's value is 0
// to 9 for a digit, and 0 for any other byte. The values are the bytes of one wide integer. With a bias that takes each
// place's highest value to 0xff, a binary sum carries exactly where the decimal one does, also across the places
// between digits.

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "format/base/bytes.h"

namespace vfarch::format::decimal {

/// Sixteen bytes, the first of them highest.
__extension__ using Wide = unsigned __int128;

inline constexpr std::uint64_t kTopBits = 0x8080808080808080;

inline std::uint64_t high(Wide value) { return static_cast<std::uint64_t>(value >> 64); }
inline std::uint64_t low(Wide value) { return static_cast<std::uint64_t>(value); }
inline Wide join(std::uint64_t high, std::uint64_t low) { return Wide{high} << 64 | low; }

inline Wide load_wide(const char* bytes) {
  return join(__builtin_bswap64(load<std::uint64_t>(bytes)), __builtin_bswap64(load<std::uint64_t>(bytes + 8)));
}

/// Flips those bits of the first `size` bytes that `bits` has.
inline void flip(char* bytes, std::size_t size, Wide bits) {
  if (size >= sizeof bits) [[likely]] {
    const std::uint64_t first = load<std::uint64_t>(bytes) ^ __builtin_bswap64(high(bits));
    const std::uint64_t second = load<std::uint64_t>(bytes + 8) ^ __builtin_bswap64(low(bits));
    std::memcpy(bytes, &first, sizeof first);
    std::memcpy(bytes + 8, &second, sizeof second);
    return;
  }
  for (std::size_t i = 0; i < size; ++i, bits <<= 8) bytes[i] = static_cast<char>(bytes[i] ^ (high(bits) >> 56));
}

/// 0xff in each byte whose top bit is set, and 0 in the others.
inline std::uint64_t spread_top_bits(std::uint64_t bytes) { return ((bytes & kTopBits) >> 7) * 0xff; }

/// A place that did not carry, or that borrowed, is left with its bias, and so with its top bit set.
inline Wide without_biases(Wide values, Wide biases) {
  return join(high(values) - (high(biases) & spread_top_bits(high(values))),
              low(values) - (low(biases) & spread_top_bits(low(values))));
}

inline Wide add(Wide a, Wide b, Wide biases) { return without_biases(a + (b + biases), biases); }
inline Wide subtract(Wide a, Wide b, Wide biases) { return without_biases(a - b, biases); }

}  // namespace vfarch::format::decimal
