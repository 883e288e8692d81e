#pragma once

// Puts the results for segments together into the results for files.
//
// Other threads search each segment once, however many files use it (see ScanScheduler). But a file is a list of
// *pieces* (parts of segments, holes and runs), and a line may start in one piece and end in another. So for each piece
// those threads *judge*, that is select or reject, only the lines that lie wholly inside it. They hand on the text
// before its first newline (the *head*) and after its last (the *tail*). The FileSearcher goes through a file's pieces
// in order, joins each tail to the next head, judges that line itself, and reports all selected lines in order.
//
// It reads as little as it can. A piece that the search index has ruled out is *passed over*, and a long hole or run is
// searched only until its lines start to repeat. The unfinished line may then have *gaps*: bytes left out because they
// hold none of the pattern's literals. It is read in full only if it must be shown, or if the literals cannot decide
// it.

#include <cstdint>
#include <optional>
#include <vector>

#include "search/lines/file_text.h"
#include "search/lines/line_reporter.h"
#include "search/lines/segment_lines.h"

namespace vfarch::search {

/// Whether the selected lines must come with their text, to be shown or to be judged by time or place.
inline bool needs_lines(const SearchPlan& plan, const SearchOptions& options, const SearchHandlers& handlers) {
  return handlers.line || has_window(options) || !plan.parts.empty();
}

/// Searches one file after another, on the thread that reports the results.
class FileSearcher {
 public:
  FileSearcher(const SearchPlan& plan, const Query& query, const SearchHandlers& handlers, ScanScheduler& scheduler);

  /// Releases each of the file's pieces, even if it throws.
  SearchedFile search(const PlannedFile& file);

  const LineReporter& reporter() const { return reporter_; }

 private:
  void take(const FilePiece& piece);
  void take_lines(const SegmentLines& lines, std::size_t slice_number, const Slice& slice, std::uint64_t offset);
  bool take_bytes(const format::Extent& extent, std::uint64_t begin, std::uint64_t end);
  void take_hole(const format::Extent& extent);
  void take_periodic(const format::Extent& extent);
  void pass_over(const FilePiece& piece);
  void skip(const FilePart& part, std::span<const FilePiece> rest);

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

  LineBuffer line_;                          ///< What has been seen of the line that is not finished.
  bool line_has_gaps_ = false;               ///< Bytes were left out of it that add no occurrence of a literal.
  std::optional<std::uint64_t> line_begin_;  ///< Unknown after a piece that was passed over.
  std::uint64_t judged_until_ = 0;           ///< Lines that end before it have been dealt with.
  std::uint64_t selected_ = 0;
  std::uint64_t shown_ = 0;
  std::uint64_t newlines_ = 0;
  std::vector<const FilePiece*> uncounted_;    ///< Pieces passed over, whose newlines are not in `newlines_` yet.
  std::optional<format::Extent> overcounted_;  ///< Bytes still ahead, whose newlines are in it already.
};

}  // namespace vfarch::search
