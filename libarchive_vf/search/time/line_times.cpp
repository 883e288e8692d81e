// A line is sorted as one string: its time and its number in the order of arrival, written so that bytes sort as they
// do, and then all else that is known of it.

#include "vfarch/tooling/line_times.h"

#include <optional>
#include <string>
#include <vector>

#include "search/time/calendar.h"
#include "write/spill/spill_sorter.h"

namespace vfarch {
namespace {

constexpr std::uint64_t kSorterMemory = 16U << 20;

/// With this added, any time of a line is above 0, which stands for none.
constexpr std::int64_t kSecondsBias = std::int64_t{1} << 62;

void put_sortable(std::string& out, std::uint64_t value) { format::put<std::uint64_t>(out, __builtin_bswap64(value)); }
std::uint64_t take_sortable(format::Fields& in) { return __builtin_bswap64(in.take<std::uint64_t>()); }

}  // namespace

struct LineSorter::State {
  packing::SpillPool pool{kSorterMemory};
  packing::SpillSorter sorter{pool};
  std::uint64_t count = 0;
  std::string record;
};

LineSorter::LineSorter() : state_(std::make_unique<State>()) {}
LineSorter::~LineSorter() = default;

void LineSorter::add(const FoundLine& line, std::uint32_t source) {
  std::string& out = state_->record;
  out.clear();
  put_sortable(out, line.time ? static_cast<std::uint64_t>(line.time->seconds + kSecondsBias) : 0);
  put_sortable(out, line.time ? line.time->nanoseconds : 0);
  put_sortable(out, state_->count++);
  format::put_text(out, line.path);
  format::put_text(out, line.text);
  for (const std::uint64_t number : std::initializer_list<std::uint64_t>{
           line.offset, line.number, line.is_context, line.follows_previous, line.file_size, line.generations.first,
           line.generations.last, line.matches.size(), line.match_offsets.size()}) {
    format::put_varint(out, number);
  }
  for (const MatchRange match : line.matches) {
    format::put_varint(out, match.begin);
    format::put_varint(out, match.end);
  }
  for (const std::uint64_t offset : line.match_offsets) format::put_varint(out, offset);
  if (out.size() > INT32_MAX) throw Error(ErrorKind::refused, std::string(line.path) + ": a line is too long to sort");
  state_->sorter.add(out, source);
}

void LineSorter::for_each(const std::function<bool(const FoundLine& line, std::uint32_t source)>& visit) {
  struct Stop {};
  std::vector<MatchRange> matches;
  std::vector<std::uint64_t> match_offsets;
  std::optional<std::uint64_t> previous;
  const auto visit_record = [&](std::string_view record, std::uint32_t source) {
    format::Fields in(record, "a sorted line");
    FoundLine line;
    const std::uint64_t seconds = take_sortable(in);
    const auto nanoseconds = static_cast<std::uint32_t>(take_sortable(in));
    if (seconds != 0) line.time = {static_cast<std::int64_t>(seconds) - kSecondsBias, nanoseconds};
    const std::uint64_t arrival = take_sortable(in);
    line.path = in.text();
    line.text = in.text();
    line.offset = in.varint();
    line.number = in.varint();
    line.is_context = in.varint() != 0;
    line.follows_previous = in.varint() != 0 && previous == arrival - 1;
    line.file_size = in.varint();
    line.generations = {static_cast<std::uint32_t>(in.varint()), static_cast<std::uint32_t>(in.varint())};
    matches.resize(in.varint());
    match_offsets.resize(in.varint());
    for (MatchRange& match : matches) match = {in.varint(), in.varint()};
    for (std::uint64_t& offset : match_offsets) offset = in.varint();
    line.matches = matches;
    line.match_offsets = match_offsets;
    previous = arrival;
    if (!visit(line, source)) throw Stop();
  };
  try {
    state_->sorter.for_each(visit_record);
  } catch (const Stop&) {
    // The caller has had enough.
  }
}

std::int64_t moment_of_local(std::int64_t local) {
  const std::int64_t before = search::local_offset(local - format::kSecondsPerDay);
  const std::int64_t after = search::local_offset(local + format::kSecondsPerDay);
  const bool is_after =
      before != after && search::local_offset(local - before) != before && search::local_offset(local - after) == after;
  return local - (is_after ? after : before);
}

std::int64_t interval_start(std::int64_t moment, std::int64_t length) {
  constexpr std::int64_t kWeek = 7 * format::kSecondsPerDay;
  const std::int64_t origin = length % kWeek == 0 ? 4 * format::kSecondsPerDay : 0;  // 1970 began on a Thursday.
  const std::int64_t offset = search::local_offset(moment);
  const std::int64_t local = search::divide_down(moment + offset - origin, length) * length + origin;
  // Where summer time ends, each of the two hours that the clock shows alike has its own intervals.
  return length <= 3600 && search::local_offset(local - offset) == offset ? local - offset : moment_of_local(local);
}

}  // namespace vfarch
