// Three layers: ByteCounter's private methods answer for one segment and for the content stream, its public ones for an
// extent of any kind, and the rest for a file. FileRank counts all of a file once. rank_byte() and select_byte() count
// only as far as their one question takes them.

#include "search/queries/rank.h"

#include <algorithm>
#include <deque>
#include <string>

#include "io/stop_flag.h"
#include "read/file_state.h"
#include "vfarch/search.h"

namespace vfarch {
namespace search {

using format::Extent;
using format::ExtentKind;

namespace {

/// A file's extents, cut at the ends of segments, as a queue that is filled as far as it is looked at.
class Pieces {
 public:
  explicit Pieces(const File& file) : reader_(*ArchiveState::state_of(file).reader) {
    if (file.size() == 0) return;
    rest_ = cursor_.emplace(reader_.catalog(), ArchiveState::state_of(file).content, 0).extent();
  }

  bool has(std::size_t index) {
    while (queue_.size() <= index) {
      io::stop_if_asked();
      if (rest_.length == 0) {
        if (!cursor_ || !cursor_->next()) return false;
        rest_ = cursor_->extent();
      }
      Extent& piece = queue_.emplace_back(rest_);
      if (rest_.kind == ExtentKind::range) {
        piece.length = std::min(rest_.length, reader_.stream().segment_at(rest_.source).content_end() - rest_.source);
      }
      rest_.offset += piece.length;
      rest_.source += piece.length;
      rest_.length -= piece.length;
    }
    return true;
  }

  const Extent& operator[](std::size_t index) const { return queue_[index]; }
  void drop(std::size_t count) { queue_.erase(queue_.begin(), queue_.begin() + static_cast<std::ptrdiff_t>(count)); }

 private:
  const read::Reader& reader_;
  std::optional<read::ExtentCursor> cursor_;
  Extent rest_;  ///< Of the cursor's extent.
  std::deque<Extent> queue_;
};

/// To read this much takes about as long as to find the newlines of one segment.
constexpr std::uint64_t kMaxRepeatsRead = 64U << 10;

struct Leap {
  std::size_t pieces = 0;
  std::uint64_t newlines = 0;
};

/// Where the next pieces are all of one segment with only a few short repeats in between, as in most logs, this counts
/// their newlines from the segment's record and by reading the repeats. Piece by piece, it would take the places of all
/// newlines in that segment and in each that a repeat points to.
std::optional<Leap> leap_over_segment(const read::Reader& reader, Pieces& pieces, char byte) {
  if (byte != '\n' || pieces[0].kind != ExtentKind::range) return std::nullopt;
  const format::SegmentRecord record = reader.stream().segment_at(pieces[0].source);
  if (pieces[0].source != record.content_offset) return std::nullopt;
  Leap leap{.newlines = record.newlines};
  std::vector<Extent> repeats;
  for (std::uint64_t next = record.content_offset, size = 0; next != record.content_end(); ++leap.pieces) {
    if (!pieces.has(leap.pieces)) return std::nullopt;
    const Extent& piece = pieces[leap.pieces];
    if (piece.kind == ExtentKind::range && piece.source == next) {
      next += piece.length;
    } else if ((size += repeats.emplace_back(piece).length) > kMaxRepeatsRead) {
      return std::nullopt;
    }
  }
  std::string bytes;
  for (const Extent& repeat : repeats) {
    bytes.resize(repeat.length);
    reader.stream().read(repeat, 0, bytes);
    leap.newlines += static_cast<std::uint64_t>(std::ranges::count(bytes, '\n'));
  }
  return leap;
}

}  // namespace

std::uint64_t ByteCounter::count(const Extent& extent, std::uint64_t size) {
  if (extent.kind == ExtentKind::hole) return byte_ == '\0' ? size : 0;
  if (extent.kind == ExtentKind::range || size <= extent.period) return count_in_stream(extent.source, size);
  return size / extent.period * count_in_stream(extent.source, extent.period) +
         count_in_stream(extent.source, size % extent.period);
}

std::uint64_t ByteCounter::select(const Extent& extent, std::uint64_t n) {
  if (extent.kind == ExtentKind::hole) return n - 1;
  if (extent.kind == ExtentKind::range) return select_in_stream(extent.source, n) - extent.source;
  const std::uint64_t each = std::max<std::uint64_t>(1, count_in_stream(extent.source, extent.period));
  return (n - 1) / each * extent.period + select_in_stream(extent.source, (n - 1) % each + 1) - extent.source;
}

std::uint32_t ByteCounter::move_to(std::uint64_t offset) {
  if (offset - record_.content_offset >= record_.length) {
    record_ = reader_.stream().segment_at(offset);
    newlines_.reset();
    has_rank_ = false;
  }
  return static_cast<std::uint32_t>(offset - record_.content_offset);
}

std::uint64_t ByteCounter::count_in_stream(std::uint64_t offset, std::uint64_t size) {
  std::uint64_t total = 0;
  while (size != 0) {
    const std::uint32_t begin = move_to(offset);
    const auto part = static_cast<std::uint32_t>(std::min<std::uint64_t>(size, record_.length - begin));
    total += before(begin + part) - before(begin);
    offset += part;
    size -= part;
  }
  return total;
}

std::uint64_t ByteCounter::select_in_stream(std::uint64_t offset, std::uint64_t n) {
  for (;; offset = record_.content_end()) {
    const std::uint32_t skipped = before(move_to(offset));
    const std::uint32_t rest = before(record_.length) - skipped;
    if (n <= rest) return record_.content_offset + place_after(static_cast<std::uint32_t>(skipped + n - 1));
    n -= rest;
  }
}

std::uint32_t ByteCounter::before(std::uint32_t offset) {
  if (offset == 0 || (byte_ == '\0' && !record_.has_nul)) return 0;
  if (byte_ != '\n') return rank().before(offset);
  return offset == record_.length || record_.newlines == 0 ? record_.newlines : newlines().before(offset);
}

std::uint32_t ByteCounter::place_after(std::uint32_t occurrences) {
  if (byte_ == '\n') return newlines().places()[occurrences];
  std::uint32_t low = 0;  // At most so many lie before `low`, and more before `high`.
  for (std::uint32_t high = record_.length; high - low > 1;) {
    const std::uint32_t middle = low + (high - low) / 2;
    (before(middle) <= occurrences ? low : high) = middle;
  }
  return low;
}

const read::NewlineMap& ByteCounter::newlines() {
  if (newlines_) return *newlines_;
  auto found = reader_.cache().get<read::NewlineMap>(record_.ref.offset, [&] {
    reader_.file().will_need(io::Need::planned,
                             [&](io::Needs& needs) { needs.ranges = {read::range_of(record_.ref)}; });
    return std::make_shared<const read::NewlineMap>(*reader_.store().segment(record_));
  });
  const std::span places = found->places();
  format::require(places.size() == record_.newlines && (places.empty() || places.back() < record_.length),
                  "the table of segments lists one segment twice");
  newlines_ = std::move(found);
  return *newlines_;
}

const ByteRank& ByteCounter::rank() {
  if (!has_rank_) {
    segment_.open(record_);
    rank_.prepare(segment_, byte_);
    has_rank_ = true;
  }
  return rank_;
}

std::uint64_t count_byte(const read::Reader& reader, const Extent& extent, char byte) {
  return ByteCounter(reader, byte).count(extent, extent.length);
}

FileRank::FileRank(const File& file, ByteCounter& counter) {
  Pieces pieces(file);
  for (; pieces.has(0); pieces.drop(1)) {
    pieces_.push_back({pieces[0], total_});
    total_ += counter.count(pieces[0], pieces[0].length);
  }
}

std::optional<std::uint64_t> FileRank::select(ByteCounter& counter, std::uint64_t n) const {
  if (n > total_) return std::nullopt;
  const Piece& piece = *std::prev(std::ranges::lower_bound(pieces_, n, {}, &Piece::before));
  return piece.extent.offset + counter.select(piece.extent, n - piece.before);
}

}  // namespace search

std::uint64_t rank_byte(const Archive& archive, std::string_view path, char byte, std::uint64_t offset) {
  const read::Reader& reader = read::Reader::of(archive);
  return reader.naming_errors([&] {
    search::ByteCounter counter(reader, byte);
    search::Pieces pieces(archive.open_file(path));
    std::uint64_t total = 0;
    while (pieces.has(0) && pieces[0].offset < offset) {
      if (const auto leap = search::leap_over_segment(reader, pieces, byte);
          leap && pieces[leap->pieces - 1].end() <= offset) {
        total += leap->newlines;
        pieces.drop(leap->pieces);
      } else {
        total += counter.count(pieces[0], std::min(offset, pieces[0].end()) - pieces[0].offset);
        pieces.drop(1);
      }
    }
    return total;
  });
}

std::optional<std::uint64_t> select_byte(const Archive& archive, std::string_view path, char byte, std::uint64_t n) {
  if (n == 0) throw Error(ErrorKind::invalid_argument, "occurrences count from 1");
  const read::Reader& reader = read::Reader::of(archive);
  return reader.naming_errors([&]() -> std::optional<std::uint64_t> {
    search::ByteCounter counter(reader, byte);
    for (search::Pieces pieces(archive.open_file(path)); pieces.has(0);) {
      if (const auto leap = search::leap_over_segment(reader, pieces, byte); leap && leap->newlines < n) {
        n -= leap->newlines;
        pieces.drop(leap->pieces);
        continue;
      }
      const std::uint64_t count = counter.count(pieces[0], pieces[0].length);
      if (n <= count) return pieces[0].offset + counter.select(pieces[0], n);
      n -= count;
      pieces.drop(1);
    }
    return std::nullopt;
  });
}

}  // namespace vfarch
