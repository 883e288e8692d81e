#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "search/lines/line_reporter.h"
#include "search/lines/segment_lines.h"

namespace vfarch::search {

/// Goes through the pieces of one file after another. It takes the lines inside a piece from the scheduler's results,
/// and itself puts together and judges those that reach a piece's edge.
class FileSearcher {
 public:
  FileSearcher(const SearchPlan& plan, const Query& query, const SearchHandlers& handlers, ScanScheduler& scheduler);

  /// Releases each of the file's pieces, even if it throws.
  SearchedFile search(const PlannedFile& file);

  bool is_cancelled() const { return reporter_.is_cancelled(); }

 private:
  void take(const FilePiece& piece);
  void take_lines(const SegmentLines& lines, std::size_t slice_number, const Slice& slice, std::uint64_t offset);
  bool take_bytes(const format::Extent& extent, std::uint64_t begin, std::uint64_t end);
  void take_hole(const format::Extent& extent);
  void take_repeat(const format::Extent& extent);
  void pass_over(const FilePiece& piece);

  void extend_line(std::string_view bytes);
  void start_line(std::optional<std::uint64_t> begin);
  void finish_line(std::uint64_t end);
  void load_line(std::uint64_t end);
  std::uint64_t newlines();

  const SearchPlan& plan_;
  const Query& query_;
  ScanScheduler& scheduler_;
  LineCollector collector_;
  FileText text_;
  LineReporter reporter_;
  Scratch<char> buffer_;
  SegmentLines own_lines_;

  std::string line_;                         ///< What has been seen of the line that is not finished.
  bool line_has_gaps_ = false;               ///< Bytes are left out of it that add no occurrence of a literal.
  std::optional<std::uint64_t> line_begin_;  ///< Unknown after a piece that was passed over.
  std::uint64_t judged_until_ = 0;           ///< Lines that end before it have been dealt with.
  std::uint64_t selected_ = 0;
  std::uint64_t shown_ = 0;
  std::uint64_t newlines_ = 0;
  std::vector<const FilePiece*> uncounted_;  ///< Passed over, and not in `newlines_`.
};

}  // namespace vfarch::search
