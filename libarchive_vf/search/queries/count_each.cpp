// Counting many strings: by the self-index where that is quicker, and all the others in one scan.

#include <algorithm>
#include <deque>

#include <fmt/format.h>

#include "search/plan/planner.h"
#include "search/plan/string_tally.h"
#include "search/plan/windows.h"

namespace vfarch {
namespace search {
namespace {

/// An occurrence is counted in the piece where it ends. One that ends in a slice's head is left to the PieceCounter.
SliceCounter slice_counter(const SearchPlan& plan, std::size_t window, StringTally& tally) {
  return [&plan, window, &tally,
          segment = std::make_shared<OpenSegment>(plan.reader.store())](const PlannedSegment& planned) {
    segment->open(planned.record);
    const std::span<char> text = segment->decode();
    std::vector<PieceEdges> edges;
    for (const Slice& slice : planned.slices) edges.push_back(PieceEdges::of(segment->segment(), slice, window));
    for (std::size_t i = 0; i < edges.size(); ++i) {
      const Slice& slice = planned.slices[i];
      tally.add({&text[slice.begin], slice.end - slice.begin}, edges[i].head.size(),
                plan.contents[slice.content].file_count);
    }
    return edges;
  };
}

std::vector<Sum> scan_for(const Archive& archive, const SearchScope& scope, std::span<const std::string_view> strings) {
  const CountedStrings counted(strings);
  const std::size_t window = counted.reach + 1;
  const std::vector<Literal> literals = literals_for_index(strings);
  std::vector<Sum> sums(strings.size());
  for (Planner planner(archive, scope, {literals, window}); const std::optional<SearchPlan> plan = planner.next();) {
    std::deque<StringTally> tallies;
    StringTally& own = tallies.emplace_back(counted);
    count_windows(
        *plan, window, scope.threads, [&] { return slice_counter(*plan, window, tallies.emplace_back(counted)); },
        [&](const FilePiece& piece, std::string_view crossing, std::size_t before, bool is_counted) {
          if (is_counted) return own.add(crossing, before, 1);
          own.add_extent(plan->reader, piece.extent, std::string(crossing.substr(0, before)), 1);
        });
    for (const StringTally& tally : tallies) tally.add_to(sums);
  }
  return sums;
}

std::vector<std::uint64_t> count_all(const Archive& archive, const SearchScope& scope,
                                     std::span<const std::string_view> strings) {
  const std::vector<std::optional<std::uint64_t>> known = count_by_self_index(archive, scope, strings);
  std::vector<std::string_view> rest;
  for (std::size_t i = 0; i < strings.size(); ++i) {
    if (!known[i]) rest.push_back(strings[i]);
  }
  const std::vector<Sum> scanned = rest.empty() ? std::vector<Sum>() : scan_for(archive, scope, rest);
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
  // The scan for one string works on the grammar.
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
