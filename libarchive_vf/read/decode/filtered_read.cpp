#include "read/decode/filtered_read.h"

#include <algorithm>

namespace vfarch::read {
namespace {

/// In code, this many bytes before a range nearly always show where the scan stands. The block's start always does.
constexpr std::uint32_t kCodeLookBack = 16;

/// Fewer whole blocks than this cost less to copy than to decode apart from the broken ones beside them.
constexpr std::uint32_t kMinInPlace = 32U << 10;

void read_through_buffer(format::Kernel kernel, const format::Filter& filter, const FilteredSource& source,
                         std::uint32_t offset, std::span<char> out) {
  if (out.empty()) return;
  const std::uint32_t block_start = filter.block_of(offset).first;
  const std::uint32_t end = filter.reach(static_cast<std::uint32_t>(offset + out.size()));
  const auto bytes = format::make_array<char>(end - block_start);
  const auto range = [&](std::uint32_t from, std::uint32_t to) {
    return std::span(&bytes[from - block_start], to - from);
  };
  std::uint32_t begin = filter.is_code(offset) ? offset - std::min(offset - block_start, kCodeLookBack) : block_start;
  source(begin, range(begin, end));
  if (begin != block_start) {
    const std::size_t restart = format::last_code_restart({&bytes[begin - block_start], offset + 1 - begin});
    if (restart == std::string_view::npos) source(block_start, range(block_start, begin));
    begin = restart == std::string_view::npos ? block_start : static_cast<std::uint32_t>(begin + restart);
  }
  filter.undo(kernel, range(begin, end), begin);
  std::memcpy(out.data(), &bytes[offset - block_start], out.size());
}

}  // namespace

void read_filtered(format::Kernel kernel, const format::Filter& filter, const FilteredSource& source,
                   std::uint32_t offset, std::span<char> out) {
  // The blocks that the range holds whole are [begin, end).
  const auto last = static_cast<std::uint32_t>(offset + out.size() - 1);
  const auto [first_begin, first_end] = filter.block_of(offset);
  const auto [last_begin, last_end] = filter.block_of(last);
  const std::uint32_t begin = first_begin == offset ? offset : first_end;
  const std::uint32_t end = last_end == last + 1 ? last_end : last_begin;
  if (end < begin + std::min<std::size_t>(kMinInPlace, out.size())) {
    return read_through_buffer(kernel, filter, source, offset, out);
  }
  read_through_buffer(kernel, filter, source, offset, out.first(begin - offset));
  const std::span<char> whole = out.subspan(begin - offset, end - begin);
  source(begin, whole);
  filter.undo(kernel, whole, begin);
  read_through_buffer(kernel, filter, source, end, out.subspan(end - offset));
}

}  // namespace vfarch::read
