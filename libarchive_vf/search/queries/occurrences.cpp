// Counting and locating one string. A self-index answers if it can. Otherwise the scheduler's threads find the
// occurrences inside each segment, on its grammar where they can, and this thread goes through the files in order and
// adds those that cross from piece to piece or lie in holes and runs.

#include <algorithm>

#include "search/plan/planner.h"
#include "search/plan/windows.h"
#include "search/scan/phrase_automaton.h"
#include "search/scan/scan_scheduler.h"

namespace vfarch {
namespace search {
namespace {

struct SegmentOccurrences final : SegmentResult {
  struct OfSlice {
    std::uint32_t first = 0;  ///< In `starts`.
    std::uint32_t count = 0;
    PieceEdges edges;
  };

  std::size_t memory_size() const override {
    std::size_t size = starts.capacity() * sizeof starts[0];
    for (const OfSlice& slice : slices) size += sizeof slice + slice.edges.head.size() + slice.edges.tail.size();
    return size;
  }

  std::vector<std::uint32_t> starts;  ///< Left empty if they are only counted.
  std::vector<OfSlice> slices;
};

/// For one thread.
class OccurrenceScanner {
 public:
  OccurrenceScanner(const read::Reader& reader, const PhraseAutomaton& automaton, std::string_view sought)
      : segment_(reader.store()), matcher_(automaton), sought_(sought) {}

  std::unique_ptr<SegmentOccurrences> scan(const PlannedSegment& planned, bool keeps_starts) {
    segment_.open(planned.record);
    starts_.clear();
    if (!segment_.has_grammar_but_for_digits() || !find_in_grammar()) {
      const std::span<char> text = segment_.decode();
      for_each_start({text.data(), text.size()}, sought_,
                     [&](std::size_t at) { starts_.push_back(static_cast<std::uint32_t>(at)); });
    }
    auto found = std::make_unique<SegmentOccurrences>();
    if (keeps_starts) found->starts = starts_;
    for (const Slice& slice : planned.slices) {
      const auto first = std::ranges::lower_bound(starts_, slice.begin);
      const auto last = std::partition_point(first, starts_.end(),
                                             [&](std::uint32_t at) { return at + sought_.size() <= slice.end; });
      found->slices.push_back({static_cast<std::uint32_t>(first - starts_.begin()),
                               static_cast<std::uint32_t>(last - first),
                               PieceEdges::of(segment_.segment(), slice, sought_.size())});
    }
    return found;
  }

 private:
  /// Gives up where a filter has changed digits that matter, and there are too many places to read them all.
  bool find_in_grammar() {
    constexpr std::uint32_t kBytesPerRead = 16U << 10;
    const bool is_blind = !segment_.has_plain_grammar() && std::ranges::any_of(sought_, format::is_digit);
    if (!matcher_.run(segment_, is_blind ? segment_.fields().length / kBytesPerRead : SIZE_MAX)) return false;
    const PhraseAutomaton& automaton = matcher_.automaton();
    ends_.clear();
    const std::span codewords = segment_.codewords();
    for (const auto [codeword, state] : matcher_.hits()) {
      matcher_.find_ends(segment_, codewords[codeword], state, segment_.offset_of(codeword), ends_);
    }
    // A string that is longer than the automaton's window is compared where the window occurs.
    const bool is_certain = !is_blind && automaton.window_end() - automaton.window_begin() == sought_.size();
    std::string bytes(sought_.size(), '\0');
    for (const std::uint32_t end : ends_) {
      if (end < automaton.window_end()) continue;
      const auto start = static_cast<std::uint32_t>(end - automaton.window_end());
      if (start + sought_.size() > segment_.fields().length) continue;
      if (!is_certain) segment_.segment().read(start, bytes, nullptr);
      if (is_certain || bytes == sought_) starts_.push_back(start);
    }
    return true;
  }

  OpenSegment segment_;
  CodewordMatcher matcher_;
  std::string_view sought_;
  std::vector<std::uint32_t> ends_;
  std::vector<std::uint32_t> starts_;
};

using Visitor = OccurrenceVisitor;

/// Goes through the files in order. It visits each occurrence if there is a visitor, and counts them if not.
class OccurrenceFinder {
 public:
  OccurrenceFinder(const SearchPlan& plan, ScanScheduler& scheduler, std::string_view sought, const Visitor& visit)
      : plan_(plan), scheduler_(scheduler), sought_(sought), visit_(visit), joiner_(sought.size()) {}

  std::uint64_t run() {
    for (const PlannedFile& file : plan_.files) {
      path_ = plan_.path(file);
      joiner_.forget();
      for (const FilePiece& piece : plan_.pieces_of(file)) {
        if (is_cancelled_) return total_;
        take(piece);
        scheduler_.release(piece);
      }
    }
    return total_;
  }

 private:
  void report(std::uint64_t offset) {
    total_ = add_weighted(total_, 1, 1);
    if (visit_ && !is_cancelled_) is_cancelled_ = !visit_(path_, offset);
  }

  void enter(const format::Extent& extent, const PieceEdges& edges) {
    const std::string_view text = joiner_.enter(edges, extent.length);
    for_each_start(text, sought_,
                   [&](std::size_t at) { report(extent.offset + edges.head.size() - text.size() + at); });
  }

  void take(const FilePiece& piece) {
    if (piece.is_range() && plan_.segments[piece.segment].is_ruled_out) return joiner_.forget();
    const SegmentResult* const result = piece.is_range() ? scheduler_.result_for(piece) : nullptr;
    if (result == nullptr) return read_extent(piece.extent);
    const auto& found = static_cast<const SegmentOccurrences&>(*result);
    const SegmentOccurrences::OfSlice& slice = found.slices[piece.slice];
    enter(piece.extent, slice.edges);
    if (!visit_) {
      total_ = add_weighted(total_, slice.count, 1);
      return;
    }
    const std::uint32_t begin = plan_.segments[piece.segment].slices[piece.slice].begin;
    for (const std::uint32_t start : std::span(found.starts).subspan(slice.first, slice.count)) {
      report(piece.extent.offset + (start - begin));
    }
  }

  void read_extent(const format::Extent& extent) {
    enter(extent, PieceEdges::of(plan_.reader, extent, sought_.size()));
    const ExtentWindows windows(extent, sought_.size());
    std::vector<std::uint32_t> starts;
    windows.read(plan_.reader, [&](std::string_view text, std::uint64_t offset) {
      for_each_start(text, sought_, [&](std::size_t at) {
        if (visit_) return starts.push_back(static_cast<std::uint32_t>(offset + at));
        total_ = add_weighted(total_, windows.times(offset + at), 1);
      });
    });
    for (std::uint64_t base = 0; base < windows.count() && !starts.empty() && !is_cancelled_;
         base += windows.period()) {
      for (const std::uint32_t start : starts) {
        if (base + start < windows.count()) report(extent.offset + base + start);
      }
    }
  }

  const SearchPlan& plan_;
  ScanScheduler& scheduler_;
  std::string_view sought_;
  const Visitor& visit_;
  WindowJoiner joiner_;
  std::string_view path_;
  std::uint64_t total_ = 0;
  bool is_cancelled_ = false;
};

std::uint64_t find_occurrences(const Archive& archive, const SearchScope& scope, std::string_view sought,
                               const Visitor& visit) {
  if (sought.empty()) throw Error(ErrorKind::invalid_argument, "the string to look for is empty");
  const read::Reader& reader = read::Reader::of(archive);
  bool is_cancelled = false;
  Visitor relay;
  if (visit)
    relay = [&](std::string_view path, std::uint64_t offset) { return !(is_cancelled = !visit(path, offset)); };
  return reader.naming_errors([&] {
    const bool counts_all = !visit && is_whole_archive(archive, scope);
    if (const auto count = counts_all ? count_by_self_index(archive, scope, {&sought, 1})[0] : std::nullopt)
      return *count;
    const Literal literal = Literal::of(sought);
    const PhraseAutomaton automaton({&literal, 1});
    const Literal whole = Literal::whole(counts_all ? "" : sought);
    Planner planner(archive, scope, {{&literal, 1}, sought.size(), &automaton, {&whole, counts_all ? 0U : 1U}});
    std::uint64_t total = 0;
    while (const std::optional<SearchPlan> plan = is_cancelled ? std::nullopt : planner.next()) {
      if (const std::vector<ContentPlace>* places = planner.places()) {
        total = add_weighted(total, visit_places(*plan, *places, relay), 1);
        continue;
      }
      ScanScheduler scheduler(*plan, scope.threads, ScanScheduler::kDefaultBudget, [&] {
        return [&, scanner = std::make_shared<OccurrenceScanner>(reader, automaton, sought)](
                   const PlannedSegment& segment) { return scanner->scan(segment, static_cast<bool>(visit)); };
      });
      total = add_weighted(total, OccurrenceFinder(*plan, scheduler, sought, relay).run(), 1);
    }
    return total;
  });
}

}  // namespace
}  // namespace search

std::uint64_t count_occurrences(const Archive& archive, const SearchScope& scope, std::string_view bytes) {
  return search::find_occurrences(archive, scope, bytes, {});
}

void locate_occurrences(const Archive& archive, const SearchScope& scope, std::string_view bytes,
                        const search::Visitor& visit) {
  search::find_occurrences(archive, scope, bytes, visit);
}

}  // namespace vfarch
