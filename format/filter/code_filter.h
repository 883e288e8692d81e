#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "format/base/kernel.h"

namespace vfarch::format {

// x86 code names a function or a variable by its distance from the instruction, so each mention of one has other bytes.
// The filter adds each such operand's own address, which makes them equal. A scan from the front skips the four bytes
// of each operand, whether it changes them or not, and so sees the same instructions before and after.

inline constexpr std::uint32_t kCodeOperandSize = 4;

/// Which operands the filter changes.
enum class CodeOperands { calls, calls_and_data };

/// `bytes` start at `address`, where the scan is known to stand, and lie in one block. An operand that they hold only
/// in part is left alone.
void apply_code_filter(Kernel kernel, CodeOperands operands, std::span<char> bytes, std::uint32_t address);
void undo_code_filter(Kernel kernel, CodeOperands operands, std::span<char> bytes, std::uint32_t address);

/// The last place in some filtered bytes at which the scan is known to stand, whatever came before them; or npos.
std::size_t last_code_restart(std::string_view bytes);

/// The number of near calls, a sign of x86 code.
std::size_t count_calls(std::string_view bytes);

}  // namespace vfarch::format
