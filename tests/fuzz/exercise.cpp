#include "fuzz/exercise.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "fuzz/target.h"
#include "support/archives.h"
#include "vfarch/search.h"
#include "vfarch/tooling/check.h"
#include "vfarch/tooling/compare.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/repair.h"
#include "vfarch/tooling/runs.h"
#include "vfarch/tooling/write_tar.h"

namespace vfarch::fuzz {
namespace {

/// A few bytes can validly stand for exabytes. Work that must touch every byte is done only up to this size.
constexpr std::uint64_t kMaxBytes = 1U << 20;

/// What one generation was seen to hold.
struct Survey {
  test::Files files;
  bool is_whole = true;  ///< Nothing failed.
  bool is_small = true;  ///< `files` has all bytes that could be read.
  std::uint64_t size = 0;

  void attempt(const auto& work) { is_whole &= succeeds(work); }
};

void survey_file(const Archive& archive, const std::string& path, const Stat& stat, Survey& survey) {
  const File file = archive.open_file(stat.inode);
  expect(file.size() == stat.size, "a file has the size that was listed");
  const std::uint64_t middle = stat.size / 2;
  for (const std::uint64_t next : {file.next_data(middle), file.next_hole(middle)}) {
    expect(middle <= next && next <= stat.size, "a seek stays inside the file");
  }
  const std::string part = test::read_range(file, middle, 100);
  for_each_run(archive, stat.inode, [&](const Run& run) { expect(run.offset + run.length <= stat.size, "runs fit"); });
  if (!survey.is_small) return;
  const std::string& bytes = survey.files[path] = test::read_range(file, 0, stat.size);
  expect(bytes.size() == stat.size && bytes.substr(middle, 100) == part, "a part of a file is as in the whole");
}

Survey survey_of(const Archive& archive) {
  Survey survey;
  const auto visit = [&](const std::string& path, const Stat& stat) {
    survey.size += std::min(stat.size, kMaxBytes + 1);
    survey.is_small = survey.size <= kMaxBytes;
    survey.attempt([&] {
      expect(archive.resolve(path, false).inode == stat.inode, "a listed path leads to its inode");
      archive.attributes(stat.inode);
      archive.owner_names(stat.inode);
      if (S_ISDIR(stat.mode)) archive.lookup(stat.inode, "..");
      if (S_ISLNK(stat.mode)) succeeds([&] { archive.resolve(path); });
      if (S_ISREG(stat.mode)) survey_file(archive, path, stat, survey);
    });
    return true;
  };
  survey.attempt([&] { archive.walk("", visit); });
  return survey;
}

/// A NUL is a byte like any other.
std::uint64_t count_lines_naively(std::string_view text, std::string_view sought) {
  std::uint64_t count = 0;
  for (std::size_t at = text.find(sought); at != std::string_view::npos; at = text.find(sought, text.find('\n', at))) {
    ++count;
  }
  return count;
}

void search(const Archive& archive, const Survey& survey, bool is_true, bool shows_lines) {
  const auto agrees = [&](bool condition, const char* claim) { expect(condition || !is_true, claim); };
  const std::string path = survey.files.empty() ? "a" : survey.files.begin()->first;
  const std::string bytes = survey.files.empty() ? "" : survey.files.begin()->second;
  std::string sought = bytes.substr(bytes.size() / 2, 1 + bytes.size() % 11);
  sought = sought.substr(0, sought.find('\n'));
  if (sought.empty()) sought = "needle";
  std::uint64_t places = 0;
  std::uint64_t lines = 0;
  for (const auto& [name, text] : survey.files) {
    places += count_naively(text, sought);
    lines += count_lines_naively(text, sought);
  }
  const SearchScope scope{.threads = 1};
  agrees(result_of([&] { return count_occurrences(archive, scope, sought); }) == places, "occurrences are counted");

  const char byte = bytes.size() % 2 == 0 ? '\n' : sought[0];
  const auto rank = result_of([&] { return rank_byte(archive, path, byte, UINT64_MAX); });
  const auto last = result_of([&] { return select_byte(archive, path, byte, rank.value_or(1)).value_or(0); });
  agrees(survey.files.empty() || rank == count_naively(bytes, {&byte, 1}), "rank counts a byte");
  agrees(rank.value_or(0) == 0 || last == bytes.rfind(byte), "select finds a byte");
  if (!survey.is_small || !survey.is_whole) shows_lines = false;

  SearchHandlers handlers{.file = [&](const SearchedFile& file) { return lines -= file.selected_lines, true; }};
  if (shows_lines) {
    handlers.line = [&](const FoundLine& line) {
      if (!is_true) return true;
      const std::string_view text = survey.files.at(std::string(line.path));
      expect(text.substr(line.offset, line.text.size()) == line.text, "a line that is found is in its file");
      if (line.offset < 4096)
        expect(line.number == count_naively(text.substr(0, line.offset), "\n") + 1, "lines count");
      return true;
    };
  }
  const SearchOptions options{.patterns = {sought},
                              .fixed_strings = true,
                              .binary_files = BinaryFiles::text,
                              .lines_before = shows_lines ? bytes.size() % 2 : 0,
                              .line_numbers = shows_lines};
  agrees(succeeds([&] { find_lines(archive, scope, options, handlers); }) && lines == 0, "lines are counted");
}

bool passes_check(const MemoryFile& file) {
  bool is_complete = true;
  const auto report = result_of([&] {
    return check(file.path(),
                 {.threads = 1, .run_limit = kMaxBytes, .warn = [&](const auto&) { is_complete = false; }});
  });
  // Any mutation makes a fingerprint untrue. It is checked last, and must not hide that all else has passed.
  const auto is_of_fingerprint = [](const std::string& fault) { return fault.starts_with("the fingerprint at"); };
  return report && std::ranges::all_of(report->faults, is_of_fingerprint) && is_complete;
}

/// The writer reads archives too: the one that it appends to.
void append(const MemoryFile& file, const Survey& before, bool is_true) {
  const std::string bytes = before.files.empty() ? "new" : before.files.begin()->second.substr(0, 5000);
  const MemoryFile input(bytes);
  const bool is_done = succeeds([&] {
    pack(StreamInput{input.descriptor(), "new"}, file.path(), {.level = 1, .threads = 1, .append = true});
  });
  if (!is_done || !is_true) return;
  test::Files files = before.files;
  std::erase_if(files, [](const auto& one) { return one.first.starts_with("new/"); });
  files["new"] = bytes;
  expect(test::read_files(Archive::open(file.path())) == files, "an append keeps the other files");
  expect(passes_check(file), "an append leaves a sound archive sound");
}

}  // namespace

MemoryFile::MemoryFile(std::string_view bytes) : descriptor_(::memfd_create("fuzz", MFD_CLOEXEC)) {
  expect(descriptor_ && ::pwrite(descriptor(), bytes.data(), bytes.size(), 0) == std::ssize(bytes), "memory is left");
}

std::string MemoryFile::bytes() const { return test::read_file(path()); }

std::uint64_t count_naively(std::string_view text, std::string_view sought) {
  std::uint64_t count = 0;
  for (std::size_t at = text.find(sought); at != std::string_view::npos; at = text.find(sought, at + 1)) ++count;
  return count;
}

bool exercise(std::string_view bytes) {
  const MemoryFile file(bytes);
  const bool is_sound = passes_check(file);
  const auto archive = result_of([&] { return Archive::open(file.path(), {.cache_size = 0}); });
  expect(archive || !is_sound, "an archive that passes the check opens");
  if (!archive) return false;
  Survey survey = survey_of(*archive);
  const bool is_true = is_sound && survey.is_small;
  survey.attempt([&] { space_usage(*archive); });
  survey.attempt([&] { archive->generations(); });
  if (archive->generation().number > 1) {
    survey.attempt([&] {
      const Archive first = Archive::open(file.path(), {.generation = 1});
      const Survey earlier = survey_of(first);
      survey.is_whole &= earlier.is_whole;
      if (survey.is_small && earlier.is_small) compare_generations(first, *archive, 1);
    });
  }
  const auto ignore = [](std::string_view) {};
  if (survey.is_small && one_in(5, bytes)) survey.attempt([&] { write_tar(*archive, {}, ignore, ignore); });
  expect(survey.is_whole || !is_sound, "an archive that passes the check can be read");
  search(*archive, survey, is_true, one_in(2, bytes));
  if (survey.is_small && one_in(31, bytes)) append(file, survey, is_true);
  return is_sound;
}

std::optional<std::string> repair_whole(std::string_view archive) {
  const test::TempDir directory;
  const std::string path = directory / "repaired";
  const RepairOptions options{.partial = one_in(2, archive), .check = {.threads = 1, .run_limit = kMaxBytes}};
  const auto report = result_of([&] { return repair(MemoryFile(archive).path(), path, options); });
  expect((::access(path.c_str(), F_OK) == 0) == (report && report->is_written), "a repair says whether it wrote");
  if (!report || !report->is_whole()) return std::nullopt;
  expect(check(path, options.check).faults.empty(), "what a repair calls whole passes the check");
  return test::read_file(path);
}

}  // namespace vfarch::fuzz
