// The text comes in the blocks that grep reads, since those decide from where a file counts as binary. After each block
// the whole lines in the window are searched, and then dropped unless they may be wanted as context. A long line that
// has no literal so far is not kept; if one turns up in it after all, the file is decoded again up to that line.

#include "search/lines/stream_searcher.h"

#include <algorithm>
#include <cstring>

namespace vfarch::search {

StreamSearcher::StreamSearcher(const SearchPlan& plan, const Query& query, const SearchHandlers& handlers)
    : plan_(plan),
      query_(query),
      options_(query.options),
      handlers_(handlers),
      own_handlers_(make_handlers()),
      matcher_(query),
      reporter_(*this, matcher_, own_handlers_) {}

SearchHandlers StreamSearcher::make_handlers() {
  if (!handlers_.line) return {};
  return {.line = [this](const FoundLine& line) { return report(line); }};
}

SearchedFile StreamSearcher::search(const PlannedFile& file, const std::string& name) {
  file_ = &file;
  name_ = name;
  text_ = open_decoded(plan_, file, options_, name);
  follower_ = {};
  failure_ = nullptr;
  window_.clear();
  window_begin_ = searched_ = lines_searched_ = lines_kept_ = 0;
  binary_from_ = UINT64_MAX;
  needs_whole_line_ = false;
  reporter_.begin_file(plan_, file);
  for (bool goes_on = true; goes_on && (!reporter_.is_done() || reporter_.owes_lines());) {
    const std::uint64_t block_begin = size();
    goes_on = read_block();
    if (block_begin == 0) reporter_.check_times();
    const std::string_view block = window_from(block_begin);
    const auto* const last = static_cast<const char*>(memrchr(block.data(), line_end(options_), block.size()));
    if (searched_ < window_begin_ && query_.scanner->find(line_from(window_begin_)).literal != nullptr) {
      read_long_line_again();
      goes_on = true;
    } else if (!goes_on) {
      search_lines(size());
    } else if (last != nullptr) {
      search_lines(block_begin + (last + 1 - block.data()));
      drop_lines();
    } else {
      shorten_long_line();
    }
  }
  if (failure_ && (!reporter_.is_done() || reporter_.lacks_times())) std::rethrow_exception(failure_);
  return reporter_.finish_file();
}

/// Up to the end of one of grep's blocks. Returns false at the text's end. A failure ends the text too, and is put off
/// so that what came before it is still searched.
bool StreamSearcher::read_block() {
  const std::uint64_t begin = size();
  const std::uint64_t end = begin - begin % kGrepBlock + kGrepBlock;
  try {
    while (size() < end) {
      const std::string_view part = text_.stream->peek().substr(0, end - size());
      if (part.empty()) break;
      window_.append(part);
      text_.stream->skip(part.size());
    }
  } catch (const Error&) {
    failure_ = std::current_exception();
  }
  if (nul_makes_binary(options_) && window_from(begin).find('\0') != std::string_view::npos) {
    binary_from_ = std::min(binary_from_, end - kGrepBlock);
    end_lines_at_nuls(window_.bytes().subspan(begin - window_begin_));
  }
  return size() == end;
}

void StreamSearcher::search_lines(std::uint64_t end) {
  const std::uint64_t begin = std::max(searched_, window_begin_);
  const std::string_view text = window_from(begin).substr(0, end - begin);
  selected_.clear();
  if (!reporter_.is_done()) matcher_.select_lines(text, selected_);
  const bool counts_lines = options_.line_numbers || options_.lines_before != 0;
  std::size_t counted = 0;
  const auto count_lines = [&](std::size_t until) {
    const auto lines = counts_lines ? std::count(text.begin() + counted, text.begin() + until, line_end(options_)) : 0;
    lines_searched_ += lines;
    lines_kept_ += lines;
    counted = until;
  };
  for (std::size_t i = 0; i < selected_.size() && !reporter_.is_done(); ++i) {
    const auto [first, last] = selected_[i];
    if (!reporter_.needs_text(begin + last)) {
      reporter_.count(selected_.size() - i, begin + last);
      break;
    }
    count_lines(first);
    reporter_.take(text.substr(first, last - first), begin + first, lines_searched_ + 1);
  }
  count_lines(text.size());
  reporter_.emit_lines_after(end);
  searched_ = end;
  needs_whole_line_ = false;
}

/// All but those that -B may ask for. It waits for twice as many, so that no line is passed over again and again.
void StreamSearcher::drop_lines() {
  if (lines_kept_ / 2 < options_.lines_before) return;
  std::uint64_t begin = searched_;
  for (lines_kept_ = 0; lines_kept_ < options_.lines_before; ++lines_kept_) begin = line_begin(begin - 1);
  reporter_.forget_before(begin);
  window_.keep_last(size() - begin);
  window_begin_ = begin;
}

/// A long line without a literal cannot be selected, so only its last bytes are kept, in which one may start.
void StreamSearcher::shorten_long_line() {
  const std::string_view line = window_from(std::max(searched_, window_begin_));
  check_line_size(line.size());
  const bool has_context = options_.lines_before != 0 || reporter_.owes_lines() || reporter_.reads_times();
  if (line.size() <= kLongLine || needs_whole_line_ || has_context || !query_.needs_literal()) return;
  needs_whole_line_ = query_.scanner->find(line).literal != nullptr;
  if (needs_whole_line_) return;
  window_begin_ = size() - Literal::kMaxSize;
  window_.keep_last(Literal::kMaxSize);
}

void StreamSearcher::read_long_line_again() {
  text_ = open_decoded(plan_, *file_, options_, name_);
  text_.stream->discard(searched_);
  failure_ = nullptr;
  window_.clear();
  window_begin_ = searched_;
  needs_whole_line_ = true;
}

std::uint64_t StreamSearcher::line_begin(std::uint64_t offset) {
  const std::size_t end = window_.view().substr(0, offset - window_begin_).rfind(line_end(options_));
  return end == std::string_view::npos ? window_begin_ : window_begin_ + end + 1;
}

std::string_view StreamSearcher::line_from(std::uint64_t begin) {
  const std::string_view rest = window_from(begin);
  return rest.substr(0, rest.find(line_end(options_)));
}

bool StreamSearcher::report(FoundLine line) {
  line.file_size = size_of(plan_.pieces_of(*file_));
  if (text_.transcoder == nullptr) return handlers_.line(line);
  if (!follower_.stream) follower_ = open_decoded(plan_, *file_, options_, name_);
  const std::uint64_t begin = line.offset;
  line.offset = follower_.transcoder->source_offset(begin);
  match_offsets_.clear();
  for (const MatchRange match : line.matches) {
    match_offsets_.push_back(follower_.transcoder->source_offset(begin + match.begin));
  }
  line.match_offsets = match_offsets_;
  return handlers_.line(line);
}

}  // namespace vfarch::search
