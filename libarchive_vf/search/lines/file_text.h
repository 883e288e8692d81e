#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "search/lines/line_buffer.h"
#include "search/lines/line_source.h"
#include "search/pattern/syntax.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

/// Reads lines of one file after another at any offset, through the reader's cache.
class FileText final : public LineSource {
 public:
  FileText(const SearchPlan& plan, const SearchOptions& options)
      : plan_(plan), nul_ends_line_(nul_makes_binary(options)), line_end_(line_end(options)) {}

  void open(std::span<const FilePiece> pieces);

  std::uint64_t size() const override { return size_of(pieces_); }
  std::uint64_t line_begin(std::uint64_t offset) override;
  std::string_view line_from(std::uint64_t begin) override;
  std::string_view start(std::size_t size) override;
  std::uint64_t before_empty_lines(std::uint64_t offset) const override;
  bool is_binary_at(std::uint64_t offset) override;

  /// line_from(), into memory of the caller's.
  void copy_line(std::uint64_t begin, LineBuffer& line);

 private:
  /// Makes the window hold the byte at `offset`.
  void move_window(std::uint64_t offset);
  void look_for_nul(std::uint64_t end);

  const SearchPlan& plan_;
  bool nul_ends_line_;
  char line_end_;
  std::span<const FilePiece> pieces_;
  std::string window_;
  std::uint64_t window_begin_ = 0;
  LineBuffer line_;
  std::string start_;
  std::uint64_t text_until_ = 0;  ///< The blocks before this offset hold no NUL.
  bool is_binary_after_ = false;  ///< The block at `text_until_` holds one.
};

}  // namespace vfarch::search
