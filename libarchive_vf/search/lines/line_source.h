#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "vfarch/search.h"

namespace vfarch::search {

/// A line has to fit in memory, and a hole can make one of any length.
inline constexpr std::uint64_t kMaxLineSize = std::uint64_t{4} << 30;

/// An unfinished line that grows past this without a literal in it is not kept.
inline constexpr std::size_t kLongLine = 1U << 20;

/// What GNU grep reads at a time. A file is binary from the block that holds its first NUL.
inline constexpr std::uint64_t kGrepBlock = 96U << 10;

/// Throws a refused Error if `size` is more than kMaxLineSize.
inline void check_line_size(std::uint64_t size) {
  if (size > kMaxLineSize) throw Error(ErrorKind::refused, "a line is longer than 4 GiB");
}

/// If so, a NUL also ends a line, and is turned into a newline before the text is searched.
inline bool nul_makes_binary(const SearchOptions& options) {
  return options.binary_files != BinaryFiles::text && !options.null_data;
}

inline void end_lines_at_nuls(std::span<char> text) {
  for (char& byte : text) byte = byte == '\0' ? '\n' : byte;
}

/// The text of the file that is being searched, from which a LineReporter takes the lines of context.
class LineSource {
 public:
  virtual ~LineSource() = default;

  /// As far as it is known yet.
  virtual std::uint64_t size() const = 0;

  /// Where the line starts that the byte at `offset` belongs to or ends.
  virtual std::uint64_t line_begin(std::uint64_t offset) = 0;

  /// Without the byte that ends it. It lasts until the next call.
  virtual std::string_view line_from(std::uint64_t begin) = 0;

  /// The first `size` bytes, or all. Those of a hole at the start do not count. They last until the next call of this.
  virtual std::string_view start(std::size_t size) = 0;

  /// `offset` ends a line. Returns that or an earlier end, if all lines between are known to be empty.
  virtual std::uint64_t before_empty_lines(std::uint64_t offset) const { return offset; }

  /// Whether GNU grep would know by `offset` that the file is binary. It looks for a NUL in each block as it reads on,
  /// and knows from the start if the file has a hole.
  virtual bool is_binary_at(std::uint64_t offset) = 0;
};

}  // namespace vfarch::search
