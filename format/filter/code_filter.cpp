#include "format/filter/code_filter.h"

#include <algorithm>

#include "format/base/bytes.h"
#include "format/filter/filter_marks.h"

namespace vfarch::format {
namespace {

/// The last bytes of the opcodes that compilers use on variables: arithmetic, comparisons, moves, `lea`, indirect
/// calls, and the same for floating point.
constexpr std::array<bool, 256> kTakesData = [] {
  std::array<bool, 256> table{};
  for (const int opcode : {0x03, 0x10, 0x11, 0x28, 0x29, 0x2e, 0x39, 0x3b, 0x58, 0x59, 0x63, 0x6f, 0x7e,
                           0x80, 0x83, 0x88, 0x89, 0x8a, 0x8b, 0x8d, 0xb6, 0xb7, 0xc6, 0xc7, 0xff}) {
    table.at(opcode) = true;
  }
  return table;
}();

/// Only distances that fit in 28 signed bits are changed, and they wrap there, so the decoder picks the same ones.
constexpr int kUnusedBits = 4;

std::int32_t wrap(std::uint32_t value) { return static_cast<std::int32_t>(value << kUnusedBits) >> kUnusedBits; }

void shift_operands(Kernel kernel, CodeOperands operands, std::span<char> bytes, std::uint32_t address,
                    std::uint32_t sign) {
  const std::size_t count = bytes.size() - std::min<std::size_t>(bytes.size(), kCodeOperandSize);
  const bool takes_data = operands == CodeOperands::calls_and_data;
  Marks marks;
  std::size_t scan = 0;
  for (std::size_t first = 0; first < count; first += kMaxMarks) {
    for (const std::size_t mark : mark_code(kernel, {&bytes[first], std::min(kMaxMarks, count - first)}, marks)) {
      const std::size_t at = first + mark;
      if (at < scan) continue;
      if (static_cast<std::uint8_t>(bytes[at]) != kCallOpcode &&
          !(takes_data && at > scan && kTakesData[static_cast<std::uint8_t>(bytes[at - 1])])) {
        continue;
      }
      scan = at + 1 + kCodeOperandSize;
      const auto operand = load<std::int32_t>(&bytes[at + 1]);
      const auto own_address = static_cast<std::uint32_t>(address + at + 1);
      const std::int32_t shifted = operand == wrap(operand) ? wrap(operand + sign * own_address) : operand;
      std::memcpy(&bytes[at + 1], &shifted, sizeof shifted);
    }
  }
}

}  // namespace

void apply_code_filter(Kernel kernel, CodeOperands operands, std::span<char> bytes, std::uint32_t address) {
  shift_operands(kernel, operands, bytes, address, 1);
}

void undo_code_filter(Kernel kernel, CodeOperands operands, std::span<char> bytes, std::uint32_t address) {
  shift_operands(kernel, operands, bytes, address, UINT32_MAX);
}

std::size_t last_code_restart(std::string_view bytes) {
  // A place lies in no operand, and splits no instruction, if no operand can follow it or the four bytes before it.
  std::size_t quiet = 0;
  for (std::size_t at = bytes.size(); at-- > 0;) {
    const auto byte = static_cast<std::uint8_t>(bytes[at]);
    quiet = byte == kCallOpcode || is_relative_mode(byte) ? 0 : quiet + 1;
    if (quiet > kCodeOperandSize) return at + kCodeOperandSize;
  }
  return std::string_view::npos;
}

std::size_t count_calls(std::string_view bytes) {
  constexpr auto kOpcode = static_cast<char>(kCallOpcode);
  std::size_t calls = 0;
  for (std::size_t at = bytes.find(kOpcode); at < bytes.size() && at + kCodeOperandSize < bytes.size();
       at = bytes.find(kOpcode, at + 1 + kCodeOperandSize)) {
    const auto operand = load<std::int32_t>(&bytes[at + 1]);
    calls += operand != 0 && operand == wrap(operand) ? 1 : 0;
  }
  return calls;
}

}  // namespace vfarch::format
