#include "search/lines/line_reporter.h"

#include <algorithm>
#include <cassert>

namespace vfarch::search {

void LineReporter::begin_file(std::string_view path) {
  result_ = {path};
  is_skipped_ = false;
  next_offset_ = 0;
  lines_owed_ = 0;
}

void LineReporter::emit(std::string_view text, std::uint64_t offset, std::uint64_t number, bool is_context) {
  const bool follows_previous = offset == next_offset_ && offset != 0;
  next_offset_ = offset + text.size() + 1;
  next_number_ = number + 1;
  if (is_cancelled_) return;
  matches_.clear();
  if (options_.match_ranges && is_context == options_.invert) matcher_.find_matches(text, matches_);
  is_cancelled_ = !handlers_.line({.path = result_.path,
                                   .text = text,
                                   .offset = offset,
                                   .number = options_.line_numbers ? number : 0,
                                   .is_context = is_context,
                                   .matches = matches_,
                                   .follows_previous = follows_previous,
                                   .file_size = text_.size()});
}

void LineReporter::emit_lines_after(std::uint64_t limit) {
  for (; lines_owed_ > 0 && next_offset_ < limit && !is_cancelled_; --lines_owed_) {
    const std::string_view line = text_.line_from(next_offset_);
    if (text_.is_binary_at(next_offset_ + line.size())) {
      lines_owed_ = 0;
      return;
    }
    emit(line, next_offset_, next_number_, true);
  }
}

void LineReporter::show(std::string_view text, std::uint64_t offset, std::uint64_t number) {
  assert(offset >= next_offset_);
  emit_lines_after(offset);
  std::uint64_t begin = offset;
  std::uint64_t before = 0;
  for (; before < options_.lines_before && begin > next_offset_; ++before) begin = text_.line_begin(begin - 1);
  for (; before > 0 && !is_cancelled_; --before, begin = next_offset_) {
    emit(text_.line_from(begin), begin, number - before, true);
  }
  emit(text, offset, number, false);
  lines_owed_ = options_.lines_after;
  ++result_.selected_lines;
}

void LineReporter::count(std::uint64_t lines, std::uint64_t end) {
  if (lines == 0) return;
  is_skipped_ = options_.binary_files == BinaryFiles::skip && text_.is_binary_at(end);
  result_.selected_lines += std::min(lines, options_.max_count - result_.selected_lines);
  result_.has_hidden_lines = handlers_.line && !is_skipped_;
}

SearchedFile LineReporter::finish_file() {
  emit_lines_after(text_.size());
  if (options_.binary_files == BinaryFiles::skip && result_.selected_lines != 0 && !is_done()) {
    is_skipped_ = text_.is_binary_at(text_.size());
  }
  if (is_skipped_) result_.selected_lines = 0;
  return result_;
}

}  // namespace vfarch::search
