#include "search/lines/line_sieve.h"

#include <algorithm>
#include <cstring>

#include "search/lines/excerpt.h"

namespace vfarch::search {
namespace {

/// A multiple of every filter's block, and small enough to stay in the second-level cache beside the phrases.
constexpr std::uint32_t kPiece = format::kMaxFilterBlock;

/// The length of `text` up to and with its last line end, or 0 if it has none.
std::size_t whole_lines(std::string_view text, char line_end) {
  const auto* const last = static_cast<const char*>(::memrchr(text.data(), line_end, text.size()));
  return last == nullptr ? 0 : last + 1 - text.data();
}

}  // namespace

void LineSieve::start(std::span<const Slice> slices) {
  joins_.clear();
  for (const Slice& slice : slices) {
    if (slice.joined_before) joins_.push_back(slice.begin);
    if (slice.joined_after) joins_.push_back(slice.end - 1);
  }
  std::ranges::sort(joins_, std::greater{});
  kept_.clear();
}

Excerpt LineSieve::sift_compact(OpenSegment& segment, std::span<const Slice> slices) {
  start(slices);
  if (!blind_scanner_) {
    std::vector<Literal> literals = scanner_.literals();
    allow_all_digits(literals);
    blind_scanner_.emplace(segment.kernel(), std::move(literals));
  }
  const std::span<char> text = segment.decode_filtered();
  const format::Filter& filter = segment.head().filter();
  Excerpt excerpt{.all = {text.data(), text.size()}};
  std::uint32_t undone = 0;
  keep_lines(*blind_scanner_, excerpt.all, 0, excerpt, [&](std::size_t begin, std::size_t end) {
    if (end <= undone) return;
    const std::uint32_t first = std::max(undone, filter.block_of(static_cast<std::uint32_t>(begin)).first);
    undone = filter.block_of(static_cast<std::uint32_t>(end - 1)).second;
    filter.undo(segment.kernel(), text.subspan(first, undone - first), first);
  });
  excerpt.text = kept_;
  return excerpt;
}

Excerpt LineSieve::sift(OpenSegment& segment, std::span<const Slice> slices) {
  start(slices);
  Excerpt excerpt{.segment = &segment};
  const read::PhraseTable table(segment.kernel(), segment.head(), segment.segment().dictionary());
  const std::uint32_t length = segment.fields().length;
  std::uint32_t carried = 0;  // The start of a line that goes on in the next piece.
  for (std::uint32_t offset = 0; offset < length; offset += kPiece) {
    const std::uint32_t size = std::min(kPiece, length - offset);
    if (piece_.size() < carried + size) piece_.resize(carried + size);
    segment.segment().read(offset, {&piece_[carried], size}, &table);
    const std::size_t ended = offset + size == length ? size : whole_lines({&piece_[carried], size}, line_end_);
    if (ended == 0) {
      carried += size;
      continue;
    }
    keep_lines(scanner_, {piece_.data(), carried + ended}, offset - carried, excerpt, [](std::size_t, std::size_t) {});
    std::memmove(piece_.data(), piece_.data() + carried + ended, size - ended);
    carried = static_cast<std::uint32_t>(size - ended);
  }
  excerpt.text = kept_;
  return excerpt;
}

template <class Ready>
void LineSieve::keep_lines(const LiteralScanner& scanner, std::string_view lines, std::uint32_t offset,
                           Excerpt& excerpt, const Ready& ready) {
  const auto next_literal = [&](std::size_t from) {
    const LiteralScanner::Found found = scanner.find(lines, from);
    return found.literal != nullptr ? found.offset : lines.size();
  };
  for (std::size_t literal = next_literal(0);;) {
    const std::size_t mark = joins_.empty() ? literal : std::min<std::size_t>(literal, joins_.back() - offset);
    if (mark == lines.size()) return;
    const std::size_t begin = whole_lines(lines.substr(0, mark), line_end_);
    const std::size_t end = std::min(lines.find(line_end_, mark), lines.size() - 1) + 1;
    const auto start = static_cast<std::uint32_t>(offset + begin);
    if (excerpt.runs.empty() || excerpt.runs.back().offset + excerpt.runs.back().size != start) {
      excerpt.runs.push_back({start, static_cast<std::uint32_t>(kept_.size()), 0});
    }
    excerpt.runs.back().size += static_cast<std::uint32_t>(end - begin);
    ready(begin, end);
    kept_ += lines.substr(begin, end - begin);
    while (!joins_.empty() && joins_.back() < offset + end) joins_.pop_back();
    if (literal < end) literal = next_literal(end);
  }
}

}  // namespace vfarch::search
