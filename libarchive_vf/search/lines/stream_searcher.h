#pragma once

#include <cstdint>
#include <exception>
#include <string>
#include <vector>

#include "search/lines/decoded_files.h"
#include "search/lines/line_buffer.h"
#include "search/lines/line_reporter.h"

namespace vfarch::search {

/// Searches one decoded file after another, from start to end, on the thread that reports the results. It keeps a
/// window of the text: the block that was read last, the unfinished line, and the lines that may be wanted as context.
class StreamSearcher final : private LineSource {
 public:
  StreamSearcher(const SearchPlan& plan, const Query& query, const SearchHandlers& handlers);

  /// `name` starts the messages about bytes that cannot be decompressed.
  SearchedFile search(const PlannedFile& file, const std::string& name);

  const LineReporter& reporter() const { return reporter_; }

 private:
  std::uint64_t size() const override { return window_begin_ + window_.size(); }
  std::uint64_t line_begin(std::uint64_t offset) override;
  std::string_view line_from(std::uint64_t begin) override;
  std::string_view start(std::size_t size) override { return window_.view().substr(0, size); }
  bool is_binary_at(std::uint64_t offset) override { return offset >= binary_from_; }

  bool read_block();
  void search_lines(std::uint64_t end);
  void drop_lines();
  void shorten_long_line();
  void read_long_line_again();
  SearchHandlers make_handlers();
  bool report(FoundLine line);
  std::string_view window_from(std::uint64_t offset) const { return window_.view().substr(offset - window_begin_); }

  const SearchPlan& plan_;
  const Query& query_;
  const SearchOptions& options_;
  const SearchHandlers& handlers_;
  SearchHandlers own_handlers_;
  Matcher matcher_;
  LineReporter reporter_;
  std::vector<MatchRange> selected_;
  std::vector<std::uint64_t> match_offsets_;

  const PlannedFile* file_ = nullptr;
  std::string name_;
  DecodedText text_;
  DecodedText follower_;  ///< The same text again, as far as lines were reported. It gives their offsets in the file.
  std::exception_ptr failure_;
  LineBuffer window_;
  std::uint64_t window_begin_ = 0;  ///< In the text. The start of a line, unless that line was shortened.
  std::uint64_t searched_ = 0;  ///< Where the unfinished line starts. That is before the window if it was shortened.
  std::uint64_t lines_searched_ = 0;
  std::uint64_t lines_kept_ = 0;   ///< In the window, before `searched_`.
  std::uint64_t binary_from_ = 0;  ///< The start of the first block with a NUL, or the largest number.
  bool needs_whole_line_ = false;  ///< The unfinished line is known to hold a literal.
};

}  // namespace vfarch::search
