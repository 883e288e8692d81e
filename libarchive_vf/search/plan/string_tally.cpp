#include "search/plan/string_tally.h"

#include <algorithm>

#include "search/plan/windows.h"

namespace vfarch::search {

std::uint64_t to_count(Sum sum) {
  if (sum > UINT64_MAX) throw Error(ErrorKind::refused, "the count does not fit in 64 bits");
  format::require(sum >= 0, "the self-index gives a count below zero");
  return static_cast<std::uint64_t>(sum);
}

CountedStrings::CountedStrings(std::span<const std::string_view> strings)
    : set(strings), count(strings.size()), reach(std::ranges::max(strings, {}, &std::string_view::size).size() - 1) {}

void StringTally::add(std::string_view text, std::size_t skip, Sum weight) {
  StringSet::State state = 0;
  for (std::size_t end = 0; strings_.set.advance(text, end, state);) {
    if (end > skip)
      strings_.set.for_each_ending(state, [&](std::size_t string, std::size_t) { sums_[string] += weight; });
  }
}

void StringTally::add_extent(const read::Reader& reader, const format::Extent& extent, std::string before, Sum weight) {
  const std::size_t reach = strings_.reach;
  const std::size_t skip = before.size();
  before.resize(skip + std::min<std::uint64_t>(reach, extent.length));
  if (before.size() > skip) reader.stream().read(extent, 0, std::span(before).subspan(skip));
  add(before, skip, weight);

  // All others end where a window ends. Each window of the first period comes `rounds` times, and some once more.
  const ExtentWindows windows(extent, reach + 1);
  const std::uint64_t rounds = windows.count() / windows.period();
  const std::uint64_t once_more = windows.count() % windows.period();
  windows.read(reader, [&](std::string_view text, std::uint64_t offset) {
    if (rounds != 0) add(text, reach, weight * rounds);
    if (offset < once_more) add(text.substr(0, reach + once_more - offset), reach, weight);
  });
}

void StringTally::add_to(std::span<Sum> sums) const { std::ranges::transform(sums, sums_, sums.begin(), std::plus()); }

}  // namespace vfarch::search
