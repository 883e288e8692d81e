// The input is a window, then text that is read as a line in every form, and then the drafts of the sections of times
// for a log in two versions.

#include <fmt/format.h>

#include "fuzz/exercise.h"
#include "fuzz/model.h"
#include "fuzz/target.h"
#include "search/time/recognise.h"
#include "search/time/time_facts.h"
#include "search/time/time_pattern.h"
#include "vfarch/search.h"

namespace vfarch::fuzz {
namespace {

constexpr std::int64_t kFirstSecond = 1'790'000'000;

const Model& growing_log() {
  static const Model model = [] {
    Model made;
    std::uint64_t size = 0;
    for (int segment = 0, line = 0; segment < 5; ++segment) {
      std::string text;
      for (; text.size() < 32000; ++line) {
        text += line % 3 == 2 ? "\tmore" : fmt::format("{}", kFirstSecond + (line ^ 1));
        text.append(2000, ' ') += '\n';
      }
      made.segments.push_back({draft_segment(format::encode_stored_segment(text).payload), text});
      size += text.size();
    }
    made.files = {{{.length = size - 20000}}, {{.length = size}}};
    return made;
  }();
  return model;
}

std::string lines_in_window(const Archive& archive, std::string_view piece) {
  Choices choices(piece);
  const std::int64_t since = kFirstSecond + choices.take<std::uint8_t>();
  const SearchOptions options{.patterns = {""},
                              .line_numbers = true,
                              .since = Timestamp{since},
                              .until = Timestamp{since + choices.take<std::uint8_t>()}};
  std::string answer;
  const auto note = [&](const FoundLine& line) {
    answer += fmt::format("{}:{}:{}\n", line.path, line.number, line.offset);
    return true;
  };
  find_lines(archive, {.threads = 1}, options, {.line = note});
  return answer;
}

void read_as_line(std::string_view text) {
  using Kind = format::StampForm::Kind;
  search::Calendar calendar;
  calendar.begin_file(kFirstSecond);
  for (const Kind kind : {Kind::start, Kind::year_first, Kind::month_first, Kind::day_first, Kind::epoch, Kind::json}) {
    const std::optional<format::Stamp> stamp = format::stamp_of(text, {kind, "t"});
    if (!stamp) continue;
    format::TimeStretch stretch;
    stretch.add(*stamp);
    const Timestamp time = calendar.resolve(*stamp);
    expect(calendar.may_meet(stretch, time, Timestamp{time.seconds + 1}), "a stretch meets the time of its line");
  }
  search::recognise_form([&](std::size_t size) { return text.substr(0, size); });
  succeeds([&] { search::TimePattern(std::string(text.substr(0, text.find('\n')))).find(text, true, calendar); });
}

const Archive& log_without_times() {
  static const Archive plain = Archive::open(MemoryFile(growing_log().draft().seal()).path());
  return plain;
}

bool run_times(std::string_view input) {
  const std::vector<std::string_view> pieces = split(input);
  if (pieces.size() < 2) return false;
  read_as_line(pieces[1]);
  Model model = growing_log();
  model.optional_sections.assign(pieces.begin() + 2, pieces.end());
  const MemoryFile file(model.draft().seal());
  const Archive indexed = Archive::open(file.path());
  const std::string answer = lines_in_window(indexed, pieces[0]);
  if (!succeeds([&] { search::verify_times(read::Reader::of(indexed), 1); })) return false;
  expect(answer == lines_in_window(log_without_times(), pieces[0]), "times that verify change no answer");
  return true;
}

/// The records of the later version alone, and of the earlier one with the later going on from it.
std::vector<std::string> seeds_of_times() {
  const auto records_of = [](const Model& model) {
    const Archive archive = Archive::open(MemoryFile(model.draft().seal()).path());
    search::TimeRecords old(read::Reader::of(archive));
    std::vector<format::TimeRecord> records;
    search::find_new_times(read::Reader::of(archive), old, 1, [&](const auto& record) { records.push_back(record); });
    return records;
  };
  const auto section_of = [](std::uint64_t identity, const format::TimeRecord& record) {
    format::TimeWriter times;
    times.add(record);
    Draft draft;
    draft.add(format::kTimeSection, identity, times.finish(record.content));
    return draft.sections[0];
  };
  Model earlier = growing_log();
  earlier.files.pop_back();
  const std::string first = section_of(0, records_of(earlier).at(0));
  const std::string whole = section_of(0, records_of(growing_log()).at(0));
  earlier = growing_log();
  earlier.optional_sections = {first};
  const std::string second = section_of(1, records_of(earlier).at(0));
  return {join({"\x05\x09", "<3>Tue Nov 17 14:00:00.5 UTC 2026 17/Nov/2026:14:00:00 +0100", whole}),
          join({"\x45\x04", R"({"a":{"t":1},"t":"2026-11-17T14:00:00Z"} 1794920400500)", first}),
          join({"\x20\x30", "%d/%m %T.%f %p\n17/11 14:00:00.5 PM", first, second})};
}

}  // namespace

const Target kTimes{"times", run_times, seeds_of_times};

}  // namespace vfarch::fuzz
