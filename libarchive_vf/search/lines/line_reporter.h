#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "search/lines/line_source.h"
#include "search/pattern/matcher.h"

namespace vfarch::search {

/// Takes the selected lines of one file after another, in order. It counts them, applies the limit and the rules for
/// binary files, adds the context, and calls the handler.
class LineReporter {
 public:
  LineReporter(LineSource& text, Matcher& matcher, const SearchHandlers& handlers)
      : text_(text), matcher_(matcher), options_(matcher.query().options), handlers_(handlers) {}

  /// After the LineSource has been opened.
  void begin_file(std::string_view path);

  /// Whether the file needs no more searching.
  bool is_done() const { return is_cancelled_ || result_.selected_lines >= options_.max_count || is_skipped_; }

  /// Whether the handler has ended the whole search.
  bool is_cancelled() const { return is_cancelled_; }

  /// Whether a selected line that ends at `end` is to be passed to show(), and not to count().
  bool shows(std::uint64_t end) { return handlers_.line && !text_.is_binary_at(end); }

  /// `text` must not point into the LineSource, which this reads from to add context.
  void show(std::string_view text, std::uint64_t offset, std::uint64_t number);

  /// The first of the `lines` ends at `end`.
  void count(std::uint64_t lines, std::uint64_t end);

  /// Whether lines of context are still to come.
  bool owes_lines() const { return lines_owed_ != 0 && !is_cancelled_; }

  /// Gives those of them that start before `limit`. show() and finish_file() do that too.
  void emit_lines_after(std::uint64_t limit);

  SearchedFile finish_file();

 private:
  void emit(std::string_view text, std::uint64_t offset, std::uint64_t number, bool is_context);

  LineSource& text_;
  Matcher& matcher_;
  const SearchOptions& options_;
  const SearchHandlers& handlers_;
  std::vector<MatchRange> matches_;
  bool is_cancelled_ = false;

  SearchedFile result_;
  bool is_skipped_ = false;
  std::uint64_t next_offset_ = 0;  ///< Of the line after the last that was emitted,
  std::uint64_t next_number_ = 0;  ///< and its number.
  std::uint64_t lines_owed_ = 0;   ///< Lines of context still to come after a selected line.
};

}  // namespace vfarch::search
