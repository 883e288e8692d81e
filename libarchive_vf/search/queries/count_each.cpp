// Counting many strings: by the self-index where that is quicker, and all the others in one scan.

#include <algorithm>
#include <atomic>
#include <mutex>

#include <fmt/format.h>

#include "io/parallel.h"
#include "search/queries/self_index.h"
#include "search/queries/string_tally.h"
#include "search/scan/open_segment.h"

namespace vfarch {
namespace search {
namespace {

/// A piece of a content, among the content's other pieces.
struct PlacedPiece {
  const PlannedContent* content;
  const FilePiece* piece;
};

/// The pieces that lie in each segment, and last those that lie in none.
std::vector<std::vector<PlacedPiece>> pieces_by_segment(const SearchPlan& plan) {
  std::vector<std::vector<PlacedPiece>> groups(plan.segments.size() + 1);
  for (const PlannedContent& content : plan.contents) {
    for (const FilePiece& piece : plan.pieces_of(content)) {
      groups[piece.is_range() ? piece.segment : plan.segments.size()].push_back({&content, &piece});
    }
  }
  return groups;
}

/// Counts each occurrence in the piece where it ends, for one thread.
class PieceCounter {
 public:
  PieceCounter(const SearchPlan& plan, const CountedStrings& strings)
      : plan_(plan), reach_(strings.reach), tally_(strings), segment_(plan.reader.store()) {}

  const StringTally& tally() const { return tally_; }

  void count_ranges(const format::SegmentRecord& record, std::span<const PlacedPiece> pieces) {
    std::string_view text;
    try {
      segment_.open(record);
      const std::span<char> decoded = segment_.decode();
      text = {decoded.data(), decoded.size()};
    } catch (const Error& error) {
      // The damage may lie outside these pieces.
      if (error.kind() != ErrorKind::damaged) throw;
      return count_by_reading(pieces);
    }
    for (const PlacedPiece& placed : pieces) {
      const format::Extent& extent = placed.piece->extent;
      const std::string_view own = text.substr(extent.source - record.content_offset, extent.length);
      std::string joined = bytes_before(placed);
      const std::size_t skip = joined.size();
      const std::string_view head = own.substr(0, skip == 0 ? 0 : reach_);
      tally_.add(joined.append(head), skip, placed.content->file_count);
      tally_.add(own, head.size(), placed.content->file_count);
    }
  }

  void count_by_reading(std::span<const PlacedPiece> pieces) {
    for (const PlacedPiece& placed : pieces) {
      tally_.add_extent(plan_.reader, placed.piece->extent, bytes_before(placed), placed.content->file_count);
    }
  }

 private:
  std::string bytes_before(const PlacedPiece& placed) const {
    const std::uint64_t offset = placed.piece->extent.offset;
    std::string bytes(std::min<std::uint64_t>(offset, reach_), '\0');
    read_pieces(plan_.reader, plan_.pieces_of(*placed.content), offset - bytes.size(), bytes);
    return bytes;
  }

  const SearchPlan& plan_;
  std::size_t reach_;
  StringTally tally_;
  OpenSegment segment_;
};

void add_counts(const SearchPlan& plan, const CountedStrings& counted, std::span<Sum> sums, unsigned threads) {
  const std::vector<std::vector<PlacedPiece>> groups = pieces_by_segment(plan);
  std::mutex mutex;
  std::atomic<std::size_t> next = 0;
  io::parallel_for(std::min<std::size_t>(threads, groups.size()), threads, [&](std::size_t) {
    PieceCounter counter(plan, counted);
    for (std::size_t i = next++; i < groups.size(); i = next++) {
      if (i == plan.segments.size()) {
        counter.count_by_reading(groups[i]);
      } else if (!groups[i].empty()) {
        counter.count_ranges(plan.segments[i].record, groups[i]);
      }
    }
    const std::lock_guard lock(mutex);
    counter.tally().add_to(sums);
  });
}

std::vector<std::uint64_t> count_all(const Archive& archive, const SearchScope& scope,
                                     std::span<const std::string_view> strings) {
  std::vector<std::optional<std::uint64_t>> known(strings.size());
  if (is_whole_archive(archive, scope)) known = SelfIndex(read::Reader::of(archive), scope).count(strings);
  std::vector<std::string_view> rest;
  for (std::size_t i = 0; i < strings.size(); ++i) {
    if (!known[i]) rest.push_back(strings[i]);
  }
  std::vector<Sum> scanned(rest.size());
  if (!rest.empty()) {
    const CountedStrings counted(rest);
    for (FileLister lister(archive, scope); !lister.is_done();)
      add_counts({read::Reader::of(archive), lister.next()}, counted, scanned, io::thread_count(scope.threads));
  }
  std::vector<std::uint64_t> counts;
  auto next = scanned.begin();
  std::ranges::transform(known, std::back_inserter(counts),
                         [&](const std::optional<std::uint64_t>& count) { return count ? *count : to_count(*next++); });
  return counts;
}

}  // namespace
}  // namespace search

std::vector<std::uint64_t> count_each(const Archive& archive, const SearchScope& scope,
                                      std::span<const std::string> strings) {
  if (const auto empty = std::ranges::find(strings, ""); empty != strings.end()) {
    throw Error(ErrorKind::invalid_argument,
                fmt::format("string {} to look for is empty", empty - strings.begin() + 1));
  }
  std::vector<std::string_view> distinct(strings.begin(), strings.end());
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  if (distinct.empty()) return {};
  // The scan for one string works on the grammar, and uses the gram filter.
  const std::vector<std::uint64_t> found =
      distinct.size() == 1
          ? std::vector{count_occurrences(archive, scope, distinct[0])}
          : read::Reader::of(archive).naming_errors([&] { return search::count_all(archive, scope, distinct); });
  std::vector<std::uint64_t> counts(strings.size());
  std::ranges::transform(strings, counts.begin(), [&](std::string_view string) {
    return found[std::ranges::lower_bound(distinct, string) - distinct.begin()];
  });
  return counts;
}

}  // namespace vfarch
