#include "format/call_filter.h"

#include <algorithm>

#include "format/bytes.h"

namespace vfarch::format {
namespace {

constexpr char kCallOpcode = '\xe8';

/// Only operands that fit in 28 signed bits are changed, and the results wrap to 28 bits too. So the decoder can tell
/// the changed operands by the same test.
constexpr int kUnusedBits = 4;

std::int32_t wrap(std::uint64_t value) { return static_cast<std::int32_t>(value << kUnusedBits) >> kUnusedBits; }

/// Calls `visit(position of the operand, its value)` for each near call.
template <class Visit>
void scan(std::string_view bytes, std::uint32_t offset, const Visit& visit) {
  for (std::size_t begin = 0; begin < bytes.size();) {
    const std::size_t end = std::min(bytes.size(), begin + kCallFilterBlock - (offset + begin) % kCallFilterBlock);
    const std::string_view block = bytes.substr(0, end);
    for (std::size_t at = block.find(kCallOpcode, begin); at < end && at + kCallOperandSize < end;
         at = block.find(kCallOpcode, at + 1 + kCallOperandSize)) {
      const auto operand = load<std::int32_t>(&block[at + 1]);
      if (operand == wrap(operand)) visit(at + 1, operand);
    }
    begin = end;
  }
}

void shift_calls(std::span<char> bytes, std::uint64_t content_offset, std::uint32_t offset, std::int64_t sign) {
  scan({bytes.data(), bytes.size()}, offset, [&](std::size_t at, std::int32_t operand) {
    const std::int32_t shifted = wrap(operand + sign * (content_offset + offset + at));
    std::memcpy(&bytes[at], &shifted, sizeof shifted);
  });
}

}  // namespace

void apply_call_filter(std::span<char> bytes, std::uint64_t content_offset, std::uint32_t offset) {
  shift_calls(bytes, content_offset, offset, 1);
}

void undo_call_filter(std::span<char> bytes, std::uint64_t content_offset, std::uint32_t offset) {
  shift_calls(bytes, content_offset, offset, -1);
}

bool call_filter_restarts_after(std::string_view bytes) { return bytes.find(kCallOpcode) == std::string_view::npos; }

std::size_t count_calls(std::string_view bytes) {
  std::size_t calls = 0;
  scan(bytes, 0, [&](std::size_t, std::int32_t operand) { calls += operand != 0 ? 1 : 0; });
  return calls;
}

}  // namespace vfarch::format
