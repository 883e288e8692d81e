#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "format/base/kernel.h"

namespace vfarch::format {

// A filter changes a few bytes in a hundred, so most of its work is to find them. These loops list the places that are
// worth a closer look: the marks.

/// The most places that are looked at in one call.
inline constexpr std::size_t kMaxMarks = 4096;

/// The vector loops write a few marks past the last.
using Marks = std::array<std::uint16_t, kMaxMarks + 4>;

inline constexpr std::uint8_t kCallOpcode = 0xe8;

/// Whether, as the byte after an x86 opcode, it says that a distance from the next instruction follows.
constexpr bool is_relative_mode(std::uint8_t byte) { return (byte & 0xc7) == 0x05; }

constexpr bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }

/// The places of kCallOpcode and of relative modes.
std::span<const std::uint16_t> mark_code(Kernel kernel, std::string_view bytes, Marks& marks);

/// Two bytes and a digit, each at some distance after a place.
struct NumberProbe {
  std::array<char, 2> bytes{};
  std::array<std::uint8_t, 2> distances{};
  std::uint8_t digit_distance = 0;
};

/// Those of the `count` places from `text` on that fit the probe, which must not reach past the text from any of them.
std::span<const std::uint16_t> mark_numbers(Kernel kernel, const NumberProbe& probe, const char* text,
                                            std::size_t count, Marks& marks);

}  // namespace vfarch::format
