#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "search/scan/search_plan.h"

namespace vfarch::search {

/// A line has to fit in memory, and a hole can make one of any length.
inline constexpr std::uint64_t kMaxLineSize = std::uint64_t{4} << 30;

/// Throws a refused Error if `size` is more.
void check_line_size(std::uint64_t size);

/// Reads lines of one file after another at any offset, through the reader's cache.
class FileText {
 public:
  FileText(const SearchPlan& plan, BinaryFiles binary_files)
      : plan_(plan), nul_ends_line_(binary_files != BinaryFiles::text) {}

  void open(std::span<const FilePiece> pieces);

  std::uint64_t size() const { return size_of(pieces_); }

  /// Where the line starts that the byte at `offset` belongs to or ends.
  std::uint64_t line_begin(std::uint64_t offset);

  /// Without its newline. It lasts until the next call.
  std::string_view line_from(std::uint64_t begin);

  /// Whether GNU grep would know by `offset` that the file is binary. It looks for a NUL in each block as it reads on,
  /// and knows from the start if the file has a hole.
  bool is_binary_at(std::uint64_t offset);

 private:
  /// Makes the window hold the byte at `offset`.
  void move_window(std::uint64_t offset);
  void look_for_nul(std::uint64_t end);

  const SearchPlan& plan_;
  bool nul_ends_line_;
  std::span<const FilePiece> pieces_;
  std::string window_;
  std::uint64_t window_begin_ = 0;
  std::string long_line_;
  std::uint64_t text_until_ = 0;  ///< The blocks before this offset hold no NUL.
  bool is_binary_after_ = false;  ///< The block at `text_until_` holds one.
};

}  // namespace vfarch::search
