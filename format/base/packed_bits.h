#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "format/base/bytes.h"
#include "format/base/kernel.h"

namespace vfarch::format {

/// Appends a bit string to `out`: lowest bit first, and zero bits up to a whole byte at finish().
class BitWriter {
 public:
  explicit BitWriter(std::string& out) : out_(out) {}

  /// `value` must fit in `width` bits, at most 32.
  void write(std::uint32_t value, unsigned width) {
    pending_ |= std::uint64_t{value} << count_;
    count_ += width;
    if (count_ < 32) return;
    put<std::uint32_t>(out_, pending_);
    pending_ >>= 32;
    count_ -= 32;
  }

  /// That many zeros and then a one.
  void write_unary(std::uint32_t zeros) {
    for (; zeros >= 32; zeros -= 32) write(0, 32);
    write(1U << zeros, zeros + 1);
  }

  void finish() {
    for (unsigned done = 0; done < count_; done += 8) put<std::uint8_t>(out_, pending_ >> done);
    pending_ = count_ = 0;
  }

 private:
  std::string& out_;
  std::uint64_t pending_ = 0;
  unsigned count_ = 0;
};

/// Takes the bytes of a bit string of `bit_count` bits, whose padding must be zero.
std::string_view take_bits(Fields& fields, std::uint64_t bit_count);

std::uint64_t count_ones(std::string_view bits);

/// Fills `out` with values of `width` bits, at most 16, from bit `first_bit` on. They must all lie in `bits`, and no
/// byte outside it is touched. Returns the largest.
std::uint16_t unpack(Kernel kernel, std::string_view bits, std::uint64_t first_bit, unsigned width,
                     std::span<std::uint16_t> out);

/// find_ones() may write this many values past the last.
inline constexpr std::size_t kFindOnesSlack = 64;

/// Writes the position of each one bit.
void find_ones(Kernel kernel, std::string_view bits, std::uint32_t* out);

}  // namespace vfarch::format
