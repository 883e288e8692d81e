// Counts every string of q bytes. Each thread has a table of its own for the q-grams inside segments, and this thread
// one for those that cross from piece to piece or lie in holes and runs. The tables are added up at the end.

#include <algorithm>
#include <deque>
#include <exception>
#include <functional>

#include <fmt/format.h>

#include "search/plan/planner.h"
#include "search/plan/windows.h"
#include "search/queries/gram_table.h"
#include "search/scan/open_segment.h"

namespace vfarch {
namespace search {
namespace {

/// Counts the q-grams inside slices, for one thread. A q-gram that lies within one codeword's phrase either lies in an
/// import or crosses the middle of exactly one rule. So each symbol is looked at once, and its q-grams are weighted by
/// how often it is used. Those that cross between codewords are counted in a pass over the codewords.
class SegmentGrams {
 public:
  SegmentGrams(const SearchPlan& plan, std::size_t q) : plan_(plan), q_(q), table_(q), segment_(plan.reader.store()) {}

  /// As a SliceCounter. A segment that fails may be counted in part, so table() throws the fault.
  std::vector<PieceEdges> operator()(const PlannedSegment& planned) {
    try {
      return count(planned);
    } catch (const std::exception&) {
      fault_ = std::current_exception();
      throw;
    }
  }

  GramTable& table() {
    if (fault_) std::rethrow_exception(fault_);
    return table_;
  }

 private:
  std::vector<PieceEdges> count(const PlannedSegment& planned) {
    segment_.open(planned.record);
    if (segment_.has_plain_grammar()) {
      const read::PhraseTable phrases(segment_.kernel(), segment_.head(), segment_.segment().dictionary());
      uses_.assign(segment_.fields().symbol_count(), 0);
      for (const Slice& slice : planned.slices) count_between_codewords(phrases, slice);
      count_in_symbols(phrases);
    } else {
      const std::span<char> text = segment_.decode();
      for (const Slice& slice : planned.slices) {
        table_.add_all({&text[slice.begin], slice.end - slice.begin}, weight_of(slice));
      }
    }
    std::vector<PieceEdges> edges;
    for (const Slice& slice : planned.slices) edges.push_back(PieceEdges::of(segment_.segment(), slice, q_));
    return edges;
  }

  std::uint64_t weight_of(const Slice& slice) const { return plan_.contents[slice.content].file_count; }
  std::string_view front(std::string_view bytes) const { return bytes.substr(0, q_ - 1); }
  std::string_view back(std::string_view bytes) const { return bytes.substr(bytes.size() - front(bytes).size()); }

  void count_between_codewords(const read::PhraseTable& phrases, const Slice& slice) {
    const std::span codewords = segment_.codewords();
    const std::uint64_t weight = weight_of(slice);
    std::string recent;
    for (auto [codeword, offset] = segment_.place_of_byte(slice.begin); offset < slice.end; ++codeword) {
      if (codeword == codewords.size()) format::index_disagrees();
      const std::string_view phrase = phrases.phrase(codewords[codeword]);
      const std::string_view part =
          phrase.substr(0, slice.end - offset).substr(slice.begin - std::min(slice.begin, offset));
      offset += static_cast<std::uint32_t>(phrase.size());
      if (part.size() == phrase.size()) {
        uses_[codewords[codeword]] += weight;
      } else {
        table_.add_all(part, weight);
      }
      table_.add_all(recent.append(front(part)), weight);
      if (part.size() >= q_) {
        recent = back(part);
      } else {
        recent.erase(0, recent.size() - back(recent).size());
      }
    }
  }

  void count_in_symbols(const read::PhraseTable& phrases) {
    for (std::size_t symbol = uses_.size(); symbol-- > 0;) {
      if (uses_[symbol] == 0) continue;
      std::string_view grams = phrases.phrase(static_cast<format::LocalSymbol>(symbol));
      if (symbol >= segment_.fields().import_count) {
        const format::RulePair rule = segment_.head().nodes()[symbol];
        uses_[format::left_child(rule)] += uses_[symbol];
        uses_[format::right_child(rule)] += uses_[symbol];
        const std::size_t middle = segment_.head().lengths()[format::left_child(rule)];
        grams = grams.substr(0, middle + q_ - 1).substr(middle - std::min(middle, q_ - 1));
      }
      table_.add_all(grams, uses_[symbol]);
    }
  }

  const SearchPlan& plan_;
  std::size_t q_;
  GramTable table_;
  std::exception_ptr fault_;
  OpenSegment segment_;
  std::vector<std::uint64_t> uses_;
};

/// Counts those in a hole or a periodic extent.
void count_in_extent(const read::Reader& reader, const format::Extent& extent, std::size_t q, GramTable& table) {
  const ExtentWindows windows(extent, q);
  windows.read(reader, [&](std::string_view text, std::uint64_t offset) {
    for (std::size_t at = 0; at + q <= text.size(); ++at) table.add_all(text.substr(at, q), windows.times(offset + at));
  });
}

GramTable count_grams(const Archive& archive, const SearchScope& scope, std::size_t q) {
  GramTable all(q);
  for (Planner planner(archive, scope, {}); const std::optional<SearchPlan> plan = planner.next();) {
    std::deque<SegmentGrams> counters;
    count_windows(
        *plan, q, scope.threads, [&] { return std::ref(counters.emplace_back(*plan, q)); },
        [&](const FilePiece& piece, std::string_view crossing, std::size_t, bool) {
          all.add_all(crossing, 1);
          if (!piece.is_range()) count_in_extent(plan->reader, piece.extent, q, all);
        });
    std::swap(all, counters[0].table());  // Mostly the larger one.
    for (SegmentGrams& counter : counters) all.add_all(counter.table());
  }
  return all;
}

}  // namespace
}  // namespace search

void count_qgrams(const Archive& archive, const SearchScope& scope, std::size_t q, std::uint64_t top,
                  const std::function<bool(std::string_view, std::uint64_t)>& visit) {
  if (q == 0 || q > kMaxQgramSize) {
    throw Error(ErrorKind::invalid_argument, fmt::format("a q-gram has from 1 to {} bytes", kMaxQgramSize));
  }
  const search::GramTable table =
      read::Reader::of(archive).naming_errors([&] { return search::count_grams(archive, scope, q); });
  auto entries = table.entries();
  const auto comes_first = [](const auto& a, const auto& b) {
    return a.second != b.second ? a.second > b.second : a.first < b.first;
  };
  if (top < entries.size()) {
    std::ranges::nth_element(entries, entries.begin() + static_cast<std::ptrdiff_t>(top), comes_first);
    entries.resize(top);
  }
  std::ranges::sort(entries, comes_first);
  for (const auto& [gram, count] : entries) {
    if (!visit(gram, count)) return;
  }
}

}  // namespace vfarch
