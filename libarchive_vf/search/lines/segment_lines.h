#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "search/lines/excerpt.h"
#include "search/pattern/matcher.h"
#include "search/queries/byte_rank.h"
#include "search/scan/scan_scheduler.h"

namespace vfarch::search {

/// The selected lines of a segment. The first and the last line of a slice may continue in other pieces of the file, so
/// they are not judged here, but handed to the FileSearcher as text.
struct SegmentLines final : SegmentResult {
  /// A place in `text`.
  struct Text {
    std::uint32_t at = 0;
    std::uint32_t size = 0;
  };

  struct Line {
    std::uint32_t offset = 0;  ///< In the segment.
    std::uint32_t newlines_before = 0;
    Text text;
  };

  struct OfSlice {
    /// `head` is the text before the first newline, or the whole slice if it has none, and `tail` the text after the
    /// last. Either is left empty if it is a whole line of the file and lacks the literals that a selected line needs.
    Text head;
    Text tail;
    bool has_newline = true;
    std::uint32_t first_line = 0;  ///< lines[first_line, last_line) are those selected between head and tail.
    std::uint32_t last_line = 0;
    std::uint32_t newlines_before = 0;  ///< In the segment.
    std::uint32_t newlines = 0;
  };

  std::string_view view(Text part) const { return {text.data() + part.at, part.size}; }

  std::size_t memory_size() const override {
    return text.capacity() + lines.capacity() * sizeof(Line) + slices.capacity() * sizeof(OfSlice);
  }

  std::string text;
  std::vector<Line> lines;
  std::vector<OfSlice> slices;
};

/// Makes SegmentLines, for one thread.
class LineCollector {
 public:
  /// Without `shows_lines`, the lines get no text and no counts of newlines.
  LineCollector(const Query& query, bool shows_lines) : matcher_(query), shows_lines_(shows_lines) {}

  Matcher& matcher() { return matcher_; }

  /// Where a NUL ends a line, it becomes a newline in the excerpt.
  void collect(const Excerpt& excerpt, bool may_hold_nul, std::span<const Slice> slices, SegmentLines& out);

 private:
  void count_newlines(const Excerpt& excerpt, std::span<const Slice> slices, SegmentLines& out);
  void keep_text(std::string_view text, SegmentLines& out) const;

  Matcher matcher_;
  bool shows_lines_;
  std::vector<MatchRange> selected_;
  ByteRank newlines_;
};

}  // namespace vfarch::search
