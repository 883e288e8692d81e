#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "search/lines/line_clock.h"
#include "search/pattern/matcher.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

/// Takes the selected lines of one file after another, in order. It drops those outside the window of time or the
/// file's part, counts the rest, applies the limit and the rules for binary files, adds the context, and calls the
/// handler.
class LineReporter {
 public:
  LineReporter(LineSource& text, Matcher& matcher, const SearchHandlers& handlers);

  /// After the LineSource has been opened.
  void begin_file(const SearchPlan& plan, const PlannedFile& file);

  /// Once the LineSource has the file's start. With a window, a file that has no times is then done.
  void check_times();

  bool lacks_times() const { return lacks_times_; }

  /// Whether the file needs no more searching.
  bool is_done() const { return is_cancelled_ || result_.selected_lines >= options_.max_count || is_skipped_; }

  /// Whether the handler has ended the whole search.
  bool is_cancelled() const { return is_cancelled_; }

  /// Whether a selected line that ends at `end` is shown, and not only counted.
  bool shows(std::uint64_t end) { return handlers_.line && !text_.is_binary_at(end); }

  /// Whether such a line is to be passed to take(), and not to count().
  bool needs_text(std::uint64_t end) { return part_ != nullptr || has_window(options_) || shows(end); }

  /// `text` must not point into memory that the LineSource uses again, since this reads from it.
  void take(std::string_view text, std::uint64_t offset, std::uint64_t number);

  /// Whether a line is in the file's part and in the window. take() asks that itself.
  bool admits(std::string_view text, std::uint64_t offset);

  /// The same without the window.
  bool is_in_part(std::uint64_t offset) const { return part_ == nullptr || part_->meets(offset, offset + 1); }

  /// Whether it looks back for the times of lines.
  bool reads_times() { return clock_ && clock_->has_times(); }

  /// The LineSource is about to drop the lines before `offset`.
  void forget_before(std::uint64_t offset);

  /// The first of the `lines` ends at `end`.
  void count(std::uint64_t lines, std::uint64_t end);

  /// Whether lines of context are still to come.
  bool owes_lines() const { return lines_owed_ != 0 && !is_cancelled_; }

  /// Gives those of them that start before `limit`. show() and finish_file() do that too.
  void emit_lines_after(std::uint64_t limit);

  SearchedFile finish_file();

 private:
  void show(std::string_view text, std::uint64_t offset, std::uint64_t number);

  /// Unless `is_due`, an earlier search has given the line, and it is only noted.
  void emit(std::string_view text, std::uint64_t offset, std::uint64_t number, bool is_context, bool is_due);

  /// The line that is to be emitted next, as context.
  std::string_view context_line(std::uint64_t begin);

  bool is_new(std::uint64_t offset) const { return part_ == nullptr || offset >= part_->new_from; }
  bool is_unfinished(std::uint64_t end) const { return part_ != nullptr && part_->may_grow && end >= text_.size(); }

  LineSource& text_;
  Matcher& matcher_;
  const SearchOptions& options_;
  const SearchHandlers& handlers_;
  std::vector<MatchRange> matches_;
  bool is_cancelled_ = false;
  std::optional<LineClock> clock_;  ///< If the options need times.

  SearchedFile result_;
  const FilePart* part_ = nullptr;
  LineClock::Place admitted_;  ///< Context comes after its selected line has been admitted, so each has its own place.
  LineClock::Place emitted_;
  bool lacks_times_ = false;
  bool is_skipped_ = false;
  std::uint64_t next_offset_ = 0;  ///< Of the line after the last that was emitted,
  std::uint64_t next_number_ = 0;  ///< and its number.
  std::uint64_t lines_owed_ = 0;   ///< Lines of context still to come after a selected line.
};

}  // namespace vfarch::search
