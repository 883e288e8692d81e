#include "keys/bech32.h"

#include <algorithm>
#include <array>
#include <cstdint>

namespace vfarch::keys {
namespace {

constexpr unsigned kChecksumDigits = 6;

std::string_view digits_for(std::string_view prefix) {
  return prefix[0] >= 'a' ? "qpzry9x8gf2tvdw0s3jn54khce6mua7l" : "QPZRY9X8GF2TVDW0S3JN54KHCE6MUA7L";
}

class Bech32Sum {
 public:
  explicit Bech32Sum(std::string_view prefix) {
    prefix.remove_suffix(1);
    for (const char letter : prefix) add((static_cast<unsigned>(letter) | 0x20U) >> 5);
    add(0);
    for (const char letter : prefix) add(static_cast<unsigned>(letter) & 31U);
  }

  void add(unsigned digit) {
    constexpr std::array<std::uint32_t, 5> kGenerator{0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3};
    const std::uint32_t top = value_ >> 25;
    value_ = (value_ & 0x1ffffffU) << 5 ^ digit;
    for (unsigned bit = 0; bit < kGenerator.size(); ++bit) value_ ^= kGenerator[bit] * (top >> bit & 1U);
  }

  /// 0 after a text with its right checksum.
  std::uint32_t rest() const { return value_ ^ 1U; }

 private:
  std::uint32_t value_ = 1;
};

}  // namespace

void to_bech32(std::string_view prefix, std::string_view bytes, std::span<char> out) {
  const std::string_view digits = digits_for(prefix);
  auto next = std::ranges::copy(prefix, out.begin()).out;
  Bech32Sum sum(prefix);
  const auto byte = [&](std::size_t i) {
    return i < bytes.size() ? unsigned{static_cast<unsigned char>(bytes[i])} : 0U;
  };
  for (std::size_t bit = 0; bit < bytes.size() * 8; bit += 5) {
    const unsigned digit = (byte(bit / 8) << 8 | byte(bit / 8 + 1)) >> (11 - bit % 8) & 31U;
    sum.add(digit);
    *next++ = digits[digit];
  }
  for (unsigned i = 0; i < kChecksumDigits; ++i) sum.add(0);
  for (unsigned i = kChecksumDigits; i-- != 0;) *next++ = digits[sum.rest() >> (5 * i) & 31U];
}

bool from_bech32(std::string_view prefix, std::string_view text, std::span<char> out) {
  if (text.size() != bech32_size(prefix, out.size()) || !text.starts_with(prefix)) return false;
  Bech32Sum sum(prefix);
  unsigned held = 0;
  unsigned held_bits = 0;
  std::size_t done = 0;
  for (const char letter : text.substr(prefix.size())) {
    const std::size_t digit = digits_for(prefix).find(letter);
    if (digit == std::string_view::npos) return false;
    sum.add(static_cast<unsigned>(digit));
    if (done == out.size()) continue;
    held = held << 5 | static_cast<unsigned>(digit);
    if ((held_bits += 5) < 8) continue;
    held_bits -= 8;
    out[done++] = static_cast<char>(held >> held_bits);
    held &= (1U << held_bits) - 1;
  }
  return held == 0 && sum.rest() == 0;
}

}  // namespace vfarch::keys
