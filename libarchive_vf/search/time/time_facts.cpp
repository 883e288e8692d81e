// A stretch starts at a line that has a stamp of its own, so no line takes its time from another stretch. The writer
// picks offsets at even steps, and cuts at the first such line from each on. That can be found without knowing what
// came before, so each thread takes a range of the steps, and reads on until it meets the next thread's first cut.

#include "search/time/time_facts.h"

#include <algorithm>
#include <string>

#include "io/parallel.h"
#include "search/index/index_facts.h"
#include "search/time/recognise.h"

namespace vfarch::search {
namespace {

using format::TimeRecord;
using format::TimeStretch;

/// A stretch's record has about 9 bytes, so with this many bytes of the archive for each, records add 0.06%.
constexpr std::uint64_t kStoredPerStretch = 16U << 10;
constexpr std::uint64_t kLeastStretch = 64U << 10;
constexpr std::uint64_t kLargestStretch = 4U << 20;

constexpr std::uint64_t kTaskSize = 8U << 20;
constexpr std::uint64_t kTimesBlockSize = 4 * format::kStampReach;

/// A log with a longer hole or run gets no record, since those can have any size.
constexpr std::uint64_t kLongestRun = 16U << 20;

/// Passing over more contents again costs more than a section that says they were looked at.
constexpr std::uint64_t kManyContents = 4096;

/// A content whose lines are read, up to `size`.
struct LogText {
  const read::Reader& reader;
  std::span<const FilePiece> pieces;
  std::uint64_t size;
  format::StampForm form;
};

struct StampedLine {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;  ///< After its newline.
  std::optional<format::Stamp> stamp;
  bool has_nul = false;
  bool has_newline = false;
};

/// Visits the lines that start at or after `from`, until `visit` returns false.
template <class Visit>
void for_each_stamped_line(const LogText& log, std::uint64_t from, const Visit& visit) {
  std::string block;
  std::uint64_t block_begin = 0;
  bool block_has_nul = false;
  // The bytes from an offset on: as many as a stamp can need, or all that are left.
  const auto text_at = [&](std::uint64_t offset) {
    if (std::min(offset + format::kStampReach, log.size) > block_begin + block.size()) {
      block_begin = offset;
      block.resize(std::min(kTimesBlockSize, log.size - offset));
      read_pieces(log.reader, log.pieces, offset, block);
      block_has_nul = block.find('\0') != std::string::npos;
    }
    return std::string_view(block).substr(offset - block_begin);
  };
  for (std::uint64_t offset = from == 0 ? 0 : from - 1; offset < log.size;) {
    StampedLine line{offset};
    while (!line.has_newline && offset < log.size) {
      const std::string_view text = text_at(offset);
      const std::string_view part = text.substr(0, text.find('\n'));
      if (offset == line.begin) line.stamp = format::stamp_of(part, log.form);
      line.has_nul = line.has_nul || (block_has_nul && part.find('\0') != std::string_view::npos);
      line.has_newline = part.size() < text.size();
      offset += part.size() + (line.has_newline ? 1 : 0);
    }
    line.end = offset;
    if (line.begin >= from && !visit(line)) return;
  }
}

void extend_stretch(TimeStretch& stretch, const StampedLine& line) {
  // Where a NUL ends a line depends on the search, and so does whether this one has a stamp.
  stretch.is_open |= line.has_nul || (stretch.size == 0 && line.begin != 0 && !line.stamp);
  if (line.stamp) stretch.add(*line.stamp);
  if (stretch.is_open) stretch.bounds = {};
  stretch.size += line.end - line.begin;
  stretch.newlines += line.has_newline ? 1 : 0;
}

/// The stretches that start in [begin, end) of a log.
struct StretchTask {
  std::size_t log;
  std::uint64_t begin;
  std::uint64_t end;
  std::uint64_t step;
  bool starts_at_cut;
  std::vector<TimeStretch> found;

  void run(const LogText& text) {
    std::uint64_t next_cut = begin;
    for_each_stamped_line(text, begin, [&](const StampedLine& line) {
      const bool may_cut = (line.stamp && !line.has_nul) || (starts_at_cut && found.empty());
      if (line.begin >= end && (may_cut || found.empty())) return false;
      if (may_cut && line.begin >= next_cut) {
        found.emplace_back();
        next_cut = line.begin + step - (line.begin - begin) % step;
      }
      if (!found.empty()) extend_stretch(found.back(), line);
      return true;
    });
  }
};

std::optional<format::StampForm> form_of_content(const read::Reader& reader, std::span<const FilePiece> pieces) {
  std::string sample;
  return recognise_form([&](std::size_t size) {
    sample.resize(std::min<std::uint64_t>(size, size_of(pieces)));
    read_pieces(reader, pieces, 0, sample);
    return std::string_view(sample);
  });
}

/// How much text takes kStoredPerStretch bytes of the archive, in the pieces from `offset` on.
std::uint64_t stretch_step(const SearchPlan& plan, std::span<const FilePiece> pieces, std::uint64_t offset) {
  double stored = 1;
  for (const FilePiece& piece : pieces_from(pieces, offset)) {
    if (!piece.is_range()) continue;
    const format::SegmentRecord& segment = plan.segments[piece.segment].record;
    stored += static_cast<double>(piece.extent.length) * segment.ref.size / segment.length;
  }
  const double step = static_cast<double>(size_of(pieces) - offset) / stored * kStoredPerStretch;
  return static_cast<std::uint64_t>(std::clamp<double>(step, kLeastStretch, kLargestStretch));
}

void record_logs(const SearchPlan& plan, TimeRecords& old, unsigned threads,
                 const std::function<void(const TimeRecord&)>& visit) {
  std::vector<std::optional<KnownTimes>> known;
  for (const PlannedContent& content : plan.contents)
    known.push_back(old.find(content.number, plan.pieces_of(content)));
  io::parallel_for(known.size(), threads, [&](std::size_t i) {
    if (known[i]) return;
    if (const auto form = form_of_content(plan.reader, plan.pieces_of(plan.contents[i]))) known[i] = {.form = *form};
  });
  std::vector<LogText> logs;
  std::vector<TimeRecord> records;
  std::vector<StretchTask> tasks;
  for (std::size_t i = 0; i < known.size(); ++i) {
    const std::optional<KnownTimes>& start = known[i];
    const std::span pieces = plan.pieces_of(plan.contents[i]);
    const auto is_endless = [](const FilePiece& piece) {
      return !piece.is_range() && piece.extent.length > kLongestRun;
    };
    if (!start || start->content >= plan.contents[i].number || std::ranges::any_of(pieces, is_endless)) continue;
    const std::uint64_t from = start->size();
    const std::uint64_t step = stretch_step(plan, pieces, from);
    const std::uint64_t task_size = kTaskSize / step * step;
    for (std::uint64_t begin = from; begin < size_of(pieces); begin += task_size) {
      tasks.push_back({logs.size(), begin, begin + task_size, step, begin == from});
    }
    logs.push_back({plan.reader, pieces, size_of(pieces), start->form});
    records.push_back({plan.contents[i].number, start->content, start->stretches.size(), start->form});
  }
  io::parallel_for(tasks.size(), threads, [&](std::size_t i) { tasks[i].run(logs[tasks[i].log]); });
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    TimeRecord& record = records[tasks[i].log];
    for (const TimeStretch& stretch : tasks[i].found) {
      if (record.stretches.size() == format::kMaxRecordStretches) {
        visit(record);
        record = {record.content, record.content, record.kept + record.stretches.size(), record.form};
      }
      record.stretches.push_back(stretch);
    }
    if (i + 1 == tasks.size() || tasks[i + 1].log != tasks[i].log) visit(record);
  }
}

void verify_stretch(const LogText& log, std::uint64_t begin, const TimeStretch& stretch) {
  TimeStretch truth;
  for_each_stamped_line(log, begin, [&](const StampedLine& line) {
    extend_stretch(truth, line);
    return truth.size < stretch.size;
  });
  bool holds = truth.size == stretch.size && truth.newlines == stretch.newlines && (stretch.is_open || !truth.is_open);
  for (std::size_t clock = 0; clock < format::kStampClocks && !stretch.is_open; ++clock) {
    const auto& [said, real] = std::pair(stretch.bounds[clock], truth.bounds[clock]);
    holds = holds && (!real || (said && said->least <= real->least && said->most >= real->most));
  }
  format::require(holds, "the search index has other times than the content");
}

/// As a plan has them, but not cut at the ends of segments, which reading does not need.
std::vector<FilePiece> uncut_pieces(std::span<const format::Extent> extents) {
  std::vector<FilePiece> pieces;
  for (const format::Extent& extent : extents) pieces.push_back({extent});
  return pieces;
}

}  // namespace

TimesUpdate find_new_times(const read::Reader& reader, TimeRecords& old, unsigned threads,
                           const std::function<void(const TimeRecord&)>& visit) {
  const NewContents contents = newest_versions(reader, old.coverage().last_content, kFormSample);
  for (std::span rest(contents.numbers); !rest.empty(); rest = rest.subspan(std::min(kFilesPerBatch, rest.size()))) {
    record_logs(SearchPlan(reader, rest.first(std::min(kFilesPerBatch, rest.size()))), old, threads, visit);
  }
  return {contents.last, !contents.numbers.empty() || contents.last - old.coverage().last_content >= kManyContents};
}

void verify_times(const read::Reader& reader, unsigned threads) {
  const TimeRecords all(reader);
  ContentFinder finder(reader);
  const std::uint32_t generation = reader.generation().number;
  for (std::size_t place = 0; place < all.records().size(); ++place) {
    const TimeRecord& record = all.records()[place];
    format::require(record.kept == 0 || !finder.has(record.content) || finder.has(record.base),
                    "the search index keeps the times of a content that is missing");
    if (!finder.has(record.content)) continue;
    const std::vector<format::Extent> extents = finder.extents_of(record.content, generation);
    const std::vector<FilePiece> pieces = uncut_pieces(extents);
    format::require(record.kept == 0 || record.base == record.content ||
                        shared_start(finder.extents_of(record.base, generation), extents) > all.kept_size(place),
                    "the search index keeps the times of other bytes");
    format::require(size_of(pieces) >= kFormSample && form_of_content(reader, pieces) == record.form,
                    "the search index has another form of times than the content");
    std::vector<std::uint64_t> begins{all.kept_size(place)};
    for (const TimeStretch& stretch : record.stretches) {
      format::require(begins.back() < size_of(pieces) && stretch.size <= size_of(pieces) - begins.back(),
                      "the search index has times for too many bytes");
      begins.push_back(begins.back() + stretch.size);
    }
    const LogText log{reader, pieces, size_of(pieces), record.form};
    io::parallel_for(record.stretches.size(), threads,
                     [&](std::size_t i) { verify_stretch(log, begins[i], record.stretches[i]); });
  }
}

}  // namespace vfarch::search
