// Three layers: ByteCounter's private methods answer for one segment and for the content stream, its public ones for an
// extent of any kind, and FileRank for a file.

#include "search/queries/rank.h"

#include <algorithm>

#include "io/stop_flag.h"
#include "read/file_state.h"
#include "vfarch/search.h"

namespace vfarch {
namespace search {

using format::Extent;
using format::ExtentKind;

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

FileRank::FileRank(const File& file, ByteCounter& counter, Limit limit) {
  if (file.size() == 0) return;
  const auto& state = ArchiveState::state_of(file);
  read::ExtentCursor cursor(state.reader->catalog(), state.content, 0);
  do {
    for (Extent rest = cursor.extent(); rest.length != 0;) {
      if (rest.offset >= limit.offset || total_ >= limit.occurrences) return;
      io::stop_if_asked();
      Extent piece = rest;
      if (rest.kind == ExtentKind::range) {
        piece.length =
            std::min(rest.length, state.reader->stream().segment_at(rest.source).content_end() - rest.source);
      }
      pieces_.push_back({piece, total_});
      total_ += counter.count(piece, piece.length);
      rest.offset += piece.length;
      rest.source += piece.length;
      rest.length -= piece.length;
    }
  } while (cursor.next());
}

std::uint64_t FileRank::before(ByteCounter& counter, std::uint64_t offset) const {
  const auto piece =
      std::ranges::partition_point(pieces_, [&](const Piece& one) { return one.extent.end() <= offset; });
  return piece == pieces_.end() ? total_ : piece->before + counter.count(piece->extent, offset - piece->extent.offset);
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
    return search::FileRank(archive.open_file(path), counter, {.offset = offset}).before(counter, offset);
  });
}

std::optional<std::uint64_t> select_byte(const Archive& archive, std::string_view path, char byte, std::uint64_t n) {
  if (n == 0) throw Error(ErrorKind::invalid_argument, "occurrences count from 1");
  const read::Reader& reader = read::Reader::of(archive);
  return reader.naming_errors([&] {
    search::ByteCounter counter(reader, byte);
    return search::FileRank(archive.open_file(path), counter, {.occurrences = n}).select(counter, n);
  });
}

}  // namespace vfarch
