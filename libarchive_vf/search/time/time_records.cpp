// Reads the times in the search index. Each version of a growing log has a record that keeps the first stretches of an
// earlier version's and adds its own, so a version's list is put together by going back along that chain. A version
// that is newer than the index finds its chain by where in the content stream it starts.

#include "search/time/time_records.h"

#include <algorithm>
#include <ctime>

#include <fmt/format.h>

#include "search/time/calendar.h"
#include "search/time/recognise.h"

namespace vfarch::search {
namespace {

using format::TimeRecord;
using format::TimeStretch;

std::uint64_t size_of_stretches(std::span<const TimeStretch> stretches, std::uint64_t size = 0) {
  for (const TimeStretch& stretch : stretches) {
    format::require(stretch.size <= format::kMaxOffset - size, "the search index has times for too many bytes");
    size += stretch.size;
  }
  return size;
}

void list_time_sections(const read::Reader& reader, std::vector<io::Range>& ranges) {
  read::Cursor cursor(reader.sections());
  for (std::uint64_t identity = 0; cursor.find(format::SectionRecord::key(format::kTimeSection, identity));
       ++identity) {
    ranges.push_back(read::range_of(cursor.record<format::SectionRecord>().ref));
  }
}

FilePart part_in_window(const KnownTimes& known, std::uint64_t file_size, const SearchOptions& options,
                        Calendar& calendar) {
  FilePart part{.form = known.form};
  std::uint64_t offset = 0;
  std::uint64_t newlines = 0;
  const auto add = [&](std::uint64_t end) {
    if (part.ranges.empty() || part.ranges.back().end != offset) part.ranges.push_back({offset, end, newlines});
    part.ranges.back().end = end;
  };
  for (const TimeStretch& stretch : known.stretches) {
    if (calendar.may_meet(stretch, options.since, options.until)) add(offset + stretch.size);
    offset += stretch.size;
    newlines += stretch.newlines;
  }
  if (offset < file_size) add(file_size);
  return part;
}

}  // namespace

std::uint64_t KnownTimes::size() const { return size_of_stretches(stretches); }

TimeRecords::TimeRecords(const read::Reader& reader) : reader_(reader), finder_(reader) {
  reader.file().will_need(io::Need::planned, [&](io::Needs& needs) { list_time_sections(reader, needs.ranges); });
  coverage_ = read_series(reader, format::kTimeSection,
                          [&](std::string_view payload) { return format::decode_times(payload, records_); });
  links_.resize(records_.size());
  for (std::size_t place = 0; place < records_.size(); ++place) link(place);
}

void TimeRecords::link(std::size_t place) {
  const TimeRecord& record = records_[place];
  if (record.kept == 0) return;
  std::size_t base = place_of(record.base, place).value_or(place);
  format::require(base != place && records_[base].form == record.form &&
                      record.kept <= records_[base].kept + records_[base].stretches.size(),
                  "a record of times in the search index disagrees with its base");
  links_[base].is_continued = true;
  while (records_[base].kept >= record.kept) base = links_[base].base;
  const std::span kept = std::span(records_[base].stretches).first(record.kept - records_[base].kept);
  links_[place] = {base, size_of_stretches(kept, links_[base].kept_size)};
}

std::optional<std::size_t> TimeRecords::place_of(std::uint64_t content, std::size_t end) const {
  const std::span some = std::span(records_).first(end);
  const auto after = std::ranges::upper_bound(some, content, {}, &TimeRecord::content);
  if (after == some.begin() || after[-1].content != content) return std::nullopt;
  return after - some.begin() - 1;
}

std::vector<TimeStretch> TimeRecords::stretches_at(std::size_t place) const {
  std::vector<TimeStretch> all(records_[place].kept + records_[place].stretches.size());
  for (std::size_t end = all.size(); end != 0; place = links_[place].base) {
    const TimeRecord& record = records_[place];
    std::ranges::copy(std::span(record.stretches).first(end - record.kept), &all[record.kept]);
    end = record.kept;
  }
  return all;
}

std::optional<KnownTimes> TimeRecords::find(std::uint64_t content, std::span<const FilePiece> pieces) {
  if (const std::optional<std::size_t> place = place_of(content, records_.size())) {
    KnownTimes known{content, records_[*place].form, stretches_at(*place)};
    format::require(known.size() <= size_of(pieces), "the search index has times for too many bytes");
    return known;
  }
  if (size_of(pieces) < kFormSample || !pieces[0].is_range()) return std::nullopt;
  const auto extents_at = [&](std::size_t place) -> std::span<const format::Extent> {
    if (!finder_.has(records_[place].content)) return {};
    return finder_.extents_of(records_[place].content, reader_.generation().number);
  };
  if (!by_start_) {
    by_start_.emplace();
    for (std::size_t place = 0; place < records_.size(); ++place) {
      if (links_[place].is_continued) continue;
      if (const std::span extents = extents_at(place); !extents.empty()) by_start_->emplace(extents[0].source, place);
    }
  }
  std::vector<format::Extent> own;
  for (const FilePiece& piece : pieces) own.push_back(piece.extent);
  std::pair<std::uint64_t, std::size_t> best;  // The bytes that it shares, and its place.
  for (auto [each, end] = by_start_->equal_range(own[0].source); each != end; ++each) {
    best = std::max(best, std::pair(shared_start(extents_at(each->second), own), each->second));
  }
  if (best.first < kFormSample) return std::nullopt;
  KnownTimes known{records_[best.second].content, records_[best.second].form, stretches_at(best.second)};
  // A stretch that ends with the shared bytes may end in the middle of a line.
  for (std::uint64_t size = known.size(); size >= best.first; known.stretches.pop_back()) {
    size -= known.stretches.back().size;
  }
  return known;
}

std::int64_t dating_time(const SearchPlan& plan, const PlannedFile& file) {
  if (file.seconds >= format::kSecondsPerDay) return file.seconds;
  return plan.reader.generation().date.value_or(0) >= format::kSecondsPerDay ? plan.reader.generation().date.value_or(0)
                                                                             : std::time(nullptr);
}

void narrow_to_window(SearchPlan& plan, const SearchOptions& options, const WarningHandler& warn) {
  if (options.null_data || !options.time_format.empty() || plan.has_dropped_contents) return;
  try {
    TimeRecords records(plan.reader);
    Calendar calendar;
    for (PlannedFile& file : plan.files) {
      if (file.is_decoded || records.records().empty()) continue;
      const std::optional<KnownTimes> known = records.find(file.content_number, plan.pieces_of(file));
      if (!known) continue;
      calendar.begin_file(dating_time(plan, file));
      plan.limit(file, part_in_window(*known, size_of(plan.pieces_of(file)), options, calendar));
    }
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    if (warn) warn(fmt::format("{}: {}; searching without the index", plan.reader.file().path(), error.what()));
  }
}

}  // namespace vfarch::search
