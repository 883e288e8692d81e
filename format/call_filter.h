#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace vfarch::format {

// The call filter turns the relative targets of x86 calls into absolute ones, so that calls of one function become
// equal bytes. A scan from the front skips the four bytes after each opcode, whether it changes them or not, and so
// sees the same opcodes before and after. It starts afresh in each block, which keeps reads local.

inline constexpr std::uint32_t kCallFilterBlock = 4096;

/// The bytes of a call that follow its opcode.
inline constexpr std::uint32_t kCallOperandSize = 4;

/// `bytes` start `offset` bytes into a segment, at a point where the scan is known to stand, and `content_offset` is
/// the segment's. A call that they hold only in part is left alone.
void apply_call_filter(std::span<char> bytes, std::uint64_t content_offset, std::uint32_t offset = 0);
void undo_call_filter(std::span<char> bytes, std::uint64_t content_offset, std::uint32_t offset = 0);

/// Whether the scan is known to stand just after these kCallOperandSize filtered bytes.
bool call_filter_restarts_after(std::string_view bytes);

/// The number of near calls, a sign of x86 code.
std::size_t count_calls(std::string_view bytes);

}  // namespace vfarch::format
