#include "search/lines/line_reporter.h"

#include <algorithm>
#include <cassert>

#include "search/time/time_records.h"

namespace vfarch::search {

LineReporter::LineReporter(LineSource& text, Matcher& matcher, const SearchHandlers& handlers)
    : text_(text), matcher_(matcher), options_(matcher.query().options), handlers_(handlers) {
  if (has_window(options_) || (gives_times(options_) && handlers_.line)) clock_.emplace(text_, options_);
}

void LineReporter::begin_file(const SearchPlan& plan, const PlannedFile& file) {
  result_ = {plan.path(file)};
  part_ = plan.part_of(file);
  if (clock_) clock_->begin_file(dating_time(plan, file), part_ != nullptr ? part_->form : std::nullopt);
  admitted_ = emitted_ = {};
  lacks_times_ = false;
  is_skipped_ = false;
  next_offset_ = 0;
  lines_owed_ = 0;
}

void LineReporter::check_times() {
  lacks_times_ = has_window(options_) && text_.size() != 0 && !reads_times();
  is_skipped_ = lacks_times_;
}

void LineReporter::forget_before(std::uint64_t offset) {
  if (!clock_) return;
  if (has_window(options_)) clock_->advance(admitted_, offset);
  if (gives_times(options_)) clock_->advance(emitted_, offset);
}

bool LineReporter::admits(std::string_view text, std::uint64_t offset) {
  if (!is_in_part(offset) || is_unfinished(offset + text.size())) return false;
  if (!clock_ || !has_window(options_)) return true;
  clock_->pass(admitted_, text, offset);
  const std::optional<Timestamp>& time = admitted_.time;
  return time && !(options_.since && is_before(*time, *options_.since)) &&
         (!options_.until || is_before(*time, *options_.until));
}

void LineReporter::take(std::string_view text, std::uint64_t offset, std::uint64_t number) {
  if (!admits(text, offset)) return;
  if (shows(offset + text.size())) return show(text, offset, number);
  if (is_new(offset)) count(1, offset + text.size());
}

std::string_view LineReporter::context_line(std::uint64_t begin) {
  if (clock_ && gives_times(options_)) clock_->advance(emitted_, begin);
  return text_.line_from(begin);
}

void LineReporter::emit(std::string_view text, std::uint64_t offset, std::uint64_t number, bool is_context,
                        bool is_due) {
  const bool follows_previous = offset == next_offset_ && offset != 0;
  next_offset_ = offset + text.size() + 1;
  next_number_ = number + 1;
  if (is_cancelled_ || !is_due) return;
  if (clock_ && gives_times(options_)) clock_->pass(emitted_, text, offset);
  matches_.clear();
  if (options_.match_ranges && is_context == options_.invert) matcher_.find_matches(text, matches_);
  is_cancelled_ = !handlers_.line({.path = result_.path,
                                   .text = text,
                                   .offset = offset,
                                   .number = options_.line_numbers ? number : 0,
                                   .is_context = is_context,
                                   .matches = matches_,
                                   .follows_previous = follows_previous,
                                   .file_size = text_.size(),
                                   .time = gives_times(options_) ? emitted_.time : std::nullopt});
}

void LineReporter::emit_lines_after(std::uint64_t limit) {
  for (; lines_owed_ > 0 && next_offset_ < limit && !is_cancelled_; --lines_owed_) {
    const std::string_view line = context_line(next_offset_);
    if (text_.is_binary_at(next_offset_ + line.size()) || is_unfinished(next_offset_ + line.size())) {
      lines_owed_ = 0;
      return;
    }
    emit(line, next_offset_, next_number_, true, is_new(next_offset_));
  }
}

void LineReporter::show(std::string_view text, std::uint64_t offset, std::uint64_t number) {
  assert(offset >= next_offset_);
  emit_lines_after(offset);
  std::uint64_t begin = offset;
  std::uint64_t before = 0;
  for (; before < options_.lines_before && begin > next_offset_; ++before) begin = text_.line_begin(begin - 1);
  for (; before > 0 && !is_cancelled_; --before, begin = next_offset_) {
    emit(context_line(begin), begin, number - before, true, is_new(offset));
  }
  emit(text, offset, number, false, is_new(offset));
  lines_owed_ = options_.lines_after;
  if (is_new(offset)) ++result_.selected_lines;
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
