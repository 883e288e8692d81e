// vfarch cat: whole files, a range of bytes, or a range of lines, which is first turned into one of bytes. With
// --follow, it goes on to write what each new generation adds.

#include <sys/stat.h>

#include <algorithm>
#include <cstdio>
#include <optional>
#include <span>

#include "cli/cache_options.h"
#include "cli/json.h"
#include "cli/key_options.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/values.h"
#include "commands.h"
#include "paths.h"
#include "vfarch/search.h"
#include "vfarch/tooling/follow.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/remote.h"
#include "vfarch/tooling/write_ranges.h"

namespace vfarch::commands {
namespace {

Stat regular_file(const Archive& archive, const std::string& path) {
  const Stat stat = archive.resolve(path);
  if (S_ISDIR(stat.mode)) {
    throw Error(ErrorKind::invalid_argument,
                fmt::format("{0}: is a directory; 'vfarch ls {1} {0}' lists it", path, archive_path(archive)));
  }
  if (!S_ISREG(stat.mode)) archive.open_file(path);  // It throws, with the reason.
  return stat;
}

/// Counted from 1. Both ends are included.
struct LineNumber {
  std::uint64_t number = 0;
  bool is_from_end = false;
};

struct LineRange {
  LineNumber first{1};
  std::optional<LineNumber> last;
};

/// "5:9", "5:", ":9" or "5". A number with a minus counts from the end, and alone stands for the last so many lines.
LineRange parse_lines(std::string_view text) {
  const std::size_t minus = text.find('-', 1);
  if (text.find_first_not_of("0123456789:-") != std::string_view::npos ||
      (minus != std::string_view::npos && text[minus - 1] != ':')) {
    throw cli::UsageError(fmt::format("'{}' is not a range; write it like 5:9, 5:, :9 or -10:", text));
  }
  const auto parse = [](std::string_view part, std::uint64_t least) -> LineNumber {
    if (part.starts_with('-')) return {cli::parse_number(part.substr(1), 0), true};
    return {cli::parse_number(part, least)};
  };
  const std::size_t colon = text.find(':');
  LineRange range;
  if (colon != 0) range.first = parse(text.substr(0, colon), 1);
  if (colon == std::string_view::npos) {
    if (!range.first.is_from_end) range.last = range.first;
  } else if (colon + 1 < text.size()) {
    range.last = parse(text.substr(colon + 1), range.first.is_from_end ? 1 : range.first.number);
  }
  return range;
}

FilePart bytes_of(const Archive& archive, const std::string& path, const Stat& stat, const LineRange& lines) {
  std::uint64_t count = 0;
  if (lines.first.is_from_end || (lines.last && lines.last->is_from_end)) {
    // The last line counts whether it has a newline or not.
    count = stat.size == 0 ? 0 : rank_byte(archive, path, '\n', stat.size - 1) + 1;
  }
  const auto number_of = [&](LineNumber line) {
    return line.is_from_end ? count + 1 - std::min(line.number, count + 1) : line.number;
  };
  const auto end_of = [&](std::uint64_t line) -> std::uint64_t {
    return line == 0 ? 0 : select_byte(archive, path, '\n', line).value_or(stat.size - 1) + 1;
  };
  const std::uint64_t begin = end_of(std::max<std::uint64_t>(number_of(lines.first), 1) - 1);
  return {stat.inode, begin, lines.last ? std::max(end_of(number_of(*lines.last)), begin) - begin : UINT64_MAX};
}

/// Ends only by an error or a signal.
void follow(Follower& follower, std::span<const std::string> paths, unsigned threads) {
  for (cli::flush_output(); follower.next(); cli::flush_output()) {
    std::vector<FilePart> ranges;
    for (const std::string& path : paths) {
      for (const Addition& added : follower.additions_to(path)) ranges.push_back({added.stat.inode, added.offset});
    }
    write_ranges(follower.archive(), ranges, cli::write_output, threads);
  }
}

}  // namespace

int cat(cli::Arguments arguments) {
  std::uint64_t offset = 0;
  std::uint64_t length = UINT64_MAX;
  std::optional<LineRange> lines;
  bool follows = false;
  bool stats = false;
  unsigned threads = 0;
  OpenOptions open{.warn = cli::warn};
  const cli::Syntax syntax = {
      "vfarch cat",
      "ARCHIVE PATH...",
      "Writes files, or a range of each, to standard output.",
      {
          {0, "offset", "SIZE", "start at this byte, counted from 0", cli::set_size(offset)},
          {0, "length", "SIZE", "write at most this many bytes", cli::set_size(length)},
          {0, "lines", "FROM:TO", "write these lines; -10: is the last ten",
           [&](const std::string& text) { lines = parse_lines(text); }},
          {0, "follow", "", "go on to write what each new generation adds", cli::set_flag(follows)},
          cli::threads_option(threads),
          {0, "stats", "", "print what the reader did, as JSON on standard error", cli::set_flag(stats)},
          cli::generation_option(open),
          cli::at_option(open),
      },
      "vfarch cat logs.vfa app.log --offset 1G --length 100"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  if (lines && (offset != 0 || length != UINT64_MAX)) throw cli::UsageError("give --lines, or --offset and --length");
  if (follows && (stats || length != UINT64_MAX || (lines && lines->last))) {
    throw cli::UsageError("--follow has no end, so it cannot take --length, --stats or a last line");
  }
  const Archive archive = cli::open_archive(operands, 0, open);
  const std::span paths = std::span(operands).subspan(1);
  require_paths(archive, paths);

  std::vector<FilePart> ranges;
  for (const std::string& path : paths) {
    const Stat stat = regular_file(archive, path);
    ranges.push_back(lines ? bytes_of(archive, path, stat, *lines) : FilePart{stat.inode, offset, length});
  }
  // It starts first, so that it holds the file before a prune can replace that.
  std::optional<Follower> follower;
  if (follows) follower.emplace(archive, operands[0], cli::with_keys(open));
  cli::widen_output_pipe();
  write_ranges(archive, ranges, cli::write_output, stats ? 1 : threads);
  if (follower) follow(*follower, paths, threads);
  if (stats) {
    cli::flush_output();
    const ReadCounters counters = read_counters(archive);
    cli::JsonObject json;
    json.number("codewords_decoded", counters.codewords_decoded);
    json.number("archive_bytes_read", counters.archive_bytes_read);
    if (is_url(operands[0])) cli::add_traffic(json);
    std::fprintf(stderr, "%s\n", json.str().c_str());
  }
  return cli::kSuccess;
}

}  // namespace vfarch::commands
