#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace vfarch::format {

// Sequences and base64 are *wrapped*: a line ends after a fixed number of bytes, wherever that falls. Two copies of a
// passage then have their newlines in different places, and match only in short pieces. The filter takes out the
// newline after each full line, and pads the block with newlines to keep its size. A newline that does stand after a
// full line is an *escape*: it says that this line goes on until the next one.

struct LineWrap {
  std::uint8_t width = 0;  ///< The bytes of a full line, without its newline. Not 0.

  bool operator==(const LineWrap&) const = default;
};

/// Whether a block has more newlines to take out than it needs escapes. Only then can it be filtered.
bool wrap_filter_fits(LineWrap wrap, std::string_view block);

/// Throws unless the filter fits.
void apply_wrap_filter(LineWrap wrap, std::span<char> block);

/// `bytes` are a block or its start.
void undo_wrap_filter(LineWrap wrap, std::span<char> bytes);

/// How many of a block's filtered bytes are enough to undo its first `count`.
constexpr std::uint32_t wrap_filter_reach(LineWrap wrap, std::uint32_t count) { return count + 2 + count / wrap.width; }

}  // namespace vfarch::format
