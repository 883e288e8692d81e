// Takes a file's pieces in order, each in the cheapest way that it allows: a segment's result from the scheduler, bytes
// that it reads itself, a hole, a run, or a piece to pass over. All of them extend or finish the one line that is open.
// file_searcher.h has the idea and the words.

#include "search/lines/file_searcher.h"

#include <algorithm>
#include <utility>

#include "search/queries/rank.h"

namespace vfarch::search {
namespace {

/// What is read at a time of a piece that the scheduler has no result for.
constexpr std::uint64_t kChunkSize = 256U << 10;

}  // namespace

FileSearcher::FileSearcher(const SearchPlan& plan, const Query& query, const SearchHandlers& handlers,
                           ScanScheduler& scheduler)
    : plan_(plan),
      query_(query),
      scheduler_(scheduler),
      collector_(query, needs_lines(plan, query.options, handlers)),
      text_(plan, query.options),
      reporter_(text_, collector_.matcher(), handlers) {}

SearchedFile FileSearcher::search(const PlannedFile& file) {
  std::span<const FilePiece> rest = plan_.pieces_of(file);
  text_.open(rest);
  reporter_.begin_file(plan_, file);
  start_line(0);
  judged_until_ = newlines_ = 0;
  uncounted_.clear();
  overcounted_.reset();
  try {
    reporter_.check_times();
    for (; !rest.empty(); rest = rest.subspan(1)) {
      if (plan_.skips(file, rest[0])) {
        skip(*plan_.part_of(file), rest);
        continue;
      }
      if (!reporter_.is_done()) take(rest[0]);
      scheduler_.release(rest[0]);
    }
  } catch (const Error&) {
    for (const FilePiece& piece : rest) {
      if (!plan_.skips(file, piece)) scheduler_.release(piece);
    }
    throw;
  }
  if (!line_.empty()) finish_line(text_.size());
  return reporter_.finish_file();
}

void FileSearcher::take(const FilePiece& piece) {
  if (piece.extent.kind == format::ExtentKind::hole) return take_hole(piece.extent);
  if (piece.extent.kind == format::ExtentKind::periodic) return take_periodic(piece.extent);
  const PlannedSegment& segment = plan_.segments[piece.segment];
  if (segment.is_ruled_out) return pass_over(piece);
  if (const SegmentResult* result = scheduler_.result_for(piece)) {
    take_lines(static_cast<const SegmentLines&>(*result), piece.slice, segment.slices[piece.slice],
               piece.extent.offset);
  } else {
    take_bytes(piece.extent, 0, piece.extent.length);
  }
}

/// `offset` is the slice's in the file.
void FileSearcher::take_lines(const SegmentLines& lines, std::size_t slice_number, const Slice& slice,
                              std::uint64_t offset) {
  const SegmentLines::OfSlice& found = lines.slices[slice_number];
  extend_line(lines.view(found.head));
  if (!found.has_newline) return;
  finish_line(offset + found.head.size);
  for (std::uint32_t i = found.first_line; i < found.last_line && !reporter_.is_done(); ++i) {
    const SegmentLines::Line& line = lines.lines[i];
    const std::uint64_t begin = offset + (line.offset - slice.begin);
    if (!reporter_.needs_text(begin + line.text.size)) {
      reporter_.count(found.last_line - i, begin + line.text.size);
      break;
    }
    reporter_.take(lines.view(line.text), begin, newlines() + (line.newlines_before - found.newlines_before) + 1);
    ++shown_;
  }
  selected_ += found.last_line - found.first_line;
  newlines_ += found.newlines;
  start_line(offset + (slice.end - slice.begin) - found.tail.size);
  extend_line(lines.view(found.tail));
}

/// Reads and searches bytes [begin, end) of the extent, and returns whether a line ends in them.
bool FileSearcher::take_bytes(const format::Extent& extent, std::uint64_t begin, std::uint64_t end) {
  bool has_newline = false;
  for (; begin < end && !reporter_.is_done(); begin += kChunkSize) {
    const std::span<char> chunk = buffer_.resize(std::min(kChunkSize, end - begin));
    plan_.reader.stream().read(extent, begin, chunk);
    const Slice slice{.end = static_cast<std::uint32_t>(chunk.size()), .joined_after = true};
    collector_.collect(Excerpt::whole(chunk), true, {&slice, 1}, own_lines_);
    take_lines(own_lines_, 0, slice, extent.offset + begin);
    has_newline |= own_lines_.slices[0].has_newline;
  }
  return has_newline;
}

void FileSearcher::take_hole(const format::Extent& extent) {
  if (query_.options.null_data || nul_makes_binary(query_.options)) {
    finish_line(extent.offset);
    if (!reporter_.is_done() && collector_.matcher().selects("") && reporter_.admits("", extent.offset + 1)) {
      std::uint64_t done = 1;
      for (; done < extent.length && reporter_.shows(extent.offset) && !reporter_.is_done(); ++done) {
        reporter_.take("", extent.offset + done, newlines() + done + 1);
      }
      if (!reporter_.is_done()) reporter_.count(extent.length - done, extent.offset);
    }
    newlines_ += extent.length;
    start_line(extent.end());
    return;
  }
  const std::uint64_t kept = query_.scanner ? std::min<std::uint64_t>(extent.length, Literal::kMaxSize) : extent.length;
  check_line_size(line_.size() + kept);
  std::ranges::fill(line_.extend(kept), '\0');
  line_has_gaps_ |= kept < extent.length;
}

void FileSearcher::take_periodic(const format::Extent& extent) {
  // Search the run in *rounds* of whole periods, each longer than any literal. From the second on, every round has the
  // same lines, so once one shows nothing, the rest are counted without being read.
  const std::uint64_t round = format::divide_up(Literal::kMaxSize * 64, extent.period) * extent.period;
  for (std::uint64_t done = 0; done < extent.length && !reporter_.is_done();) {
    const std::uint64_t selected = selected_;
    const std::uint64_t shown = shown_;
    const std::uint64_t newlines_before = newlines();
    const std::uint64_t end = std::min(extent.length, done + round);
    const bool has_newline = take_bytes(extent, done, end);
    const std::uint64_t alike = done == 0 || shown_ != shown ? 0 : (extent.length - end) / round;
    done = end;
    if (alike == 0 || reporter_.is_done()) continue;
    if (has_newline) {
      reporter_.count(alike * (selected_ - selected), extent.offset + end);
      newlines_ += alike * (newlines_ - newlines_before);
      line_begin_ = line_begin_.value_or(0) + alike * round;
    } else if (query_.scanner) {
      line_has_gaps_ = true;
    } else {
      check_line_size(extent.length);
      continue;
    }
    done += alike * round;
  }
}

/// No literal has a byte in the piece. It is read only as far as a line with a literal reaches into it.
void FileSearcher::pass_over(const FilePiece& piece) {
  if (query_.scanner->find(line_.view()).literal != nullptr && piece.extent.offset >= judged_until_) {
    load_line(piece.extent.offset);
    finish_line(*line_begin_ + line_.size());
  }
  if (query_.options.line_numbers) uncounted_.push_back(&piece);
  start_line(std::nullopt);
}

/// The first piece is outside the file's part. So are the lines that reach into it, and the reporter drops the rest of
/// the last one.
void FileSearcher::skip(const FilePart& part, std::span<const FilePiece> rest) {
  const FilePiece& piece = rest[0];
  const FilePart::Range* const range = part.range_from(piece.extent.offset);
  if (query_.options.line_numbers && range != nullptr && range->newlines_before && rest.size() > 1 &&
      range->begin < rest[1].extent.end()) {
    newlines_ = *range->newlines_before;
    uncounted_.clear();
    overcounted_ = rest[1].extent;
    overcounted_->length = range->begin - overcounted_->offset;
  } else if (piece.extent.kind == format::ExtentKind::hole) {
    if (query_.options.null_data || nul_makes_binary(query_.options)) newlines_ += piece.extent.length;
  } else if (query_.options.line_numbers) {
    uncounted_.push_back(&piece);
  }
  start_line(piece.extent.end());
}

void FileSearcher::start_line(std::optional<std::uint64_t> begin) {
  line_.clear();
  line_begin_ = begin;
  line_has_gaps_ = !begin;
}

void FileSearcher::extend_line(std::string_view bytes) {
  check_line_size(line_.size() + bytes.size());
  const bool becomes_long = line_.size() <= kLongLine && line_.size() + bytes.size() > kLongLine;
  line_.append(bytes);
  if (!becomes_long || !query_.needs_literal() || query_.scanner->find(line_.view()).literal != nullptr) return;
  line_.keep_last(Literal::kMaxSize);
  line_has_gaps_ = true;
}

/// Fills in the whole line, which goes on at least until `end`.
void FileSearcher::load_line(std::uint64_t end) {
  if (!line_begin_) line_begin_ = text_.line_begin(end);
  check_line_size(end - *line_begin_);
  text_.copy_line(*line_begin_, line_);
  line_has_gaps_ = false;
}

void FileSearcher::finish_line(std::uint64_t end) {
  if (end < judged_until_ || reporter_.is_done() || (line_.empty() && query_.needs_literal())) return;
  judged_until_ = end + 1;
  if (line_has_gaps_) {
    const Literal* const found = query_.scanner->find(line_.view()).literal;
    if (found != nullptr && !found->is_match) load_line(end);
  }
  if (!collector_.matcher().selects(line_.view())) return;
  ++selected_;
  if (!reporter_.needs_text(end)) return reporter_.count(1, end);
  if (line_has_gaps_) load_line(end);
  reporter_.take(line_.view(), *line_begin_, newlines() + 1);
  ++shown_;
}

/// In the pieces before the present one.
std::uint64_t FileSearcher::newlines() {
  for (const FilePiece* piece : uncounted_)
    newlines_ += count_byte(plan_.reader, piece->extent, line_end(query_.options));
  uncounted_.clear();
  if (const std::optional<format::Extent> extent = std::exchange(overcounted_, std::nullopt))
    newlines_ -= count_byte(plan_.reader, *extent, '\n');
  return newlines_;
}

}  // namespace vfarch::search
