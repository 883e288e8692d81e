#include <sys/stat.h>

#include <algorithm>
#include <cstdio>
#include <memory>

#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/values.h"
#include "commands.h"
#include "paths.h"
#include "vfarch/search.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch::commands {
namespace {

File open_regular_file(const Archive& archive, const std::string& path) {
  if (S_ISDIR(archive.resolve(path).mode)) {
    throw Error(ErrorKind::invalid_argument,
                fmt::format("{0}: is a directory; 'vfarch ls {1} {0}' lists it", path, archive_path(archive)));
  }
  return archive.open_file(path);
}

/// Counted from 1, both included.
struct LineRange {
  std::uint64_t first;
  std::uint64_t last;
};

/// "5:9", "5:", ":9" or "5".
LineRange parse_lines(std::string_view text) {
  if (text.find_first_not_of("0123456789:") != std::string_view::npos) {
    throw cli::UsageError(fmt::format("'{}' is not a range; write it like 5:9, 5: or :9", text));
  }
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos) return {cli::parse_number(text, 1), cli::parse_number(text, 1)};
  const std::uint64_t first = colon == 0 ? 1 : cli::parse_number(text.substr(0, colon), 1);
  return {first, colon + 1 == text.size() ? UINT64_MAX : cli::parse_number(text.substr(colon + 1), first)};
}

/// Where the line after the first `count` starts, or past the file's end.
std::uint64_t after_lines(const Archive& archive, const std::string& path, std::uint64_t count) {
  if (count == 0 || count == UINT64_MAX) return count;
  return select_byte(archive, path, '\n', count).value_or(UINT64_MAX - 1) + 1;
}

void write_range(const File& file, std::uint64_t offset, std::uint64_t length) {
  constexpr std::uint64_t kPieceSize = 256U << 10;
  const auto buffer = std::make_unique_for_overwrite<char[]>(kPieceSize);
  while (const std::size_t count = file.read(offset, {buffer.get(), std::min(length, kPieceSize)})) {
    cli::write_output({buffer.get(), count});
    offset += count;
    length -= count;
  }
}

}  // namespace

int cat(cli::Arguments arguments) {
  std::uint64_t offset = 0;
  std::uint64_t length = UINT64_MAX;
  std::optional<LineRange> lines;
  bool stats = false;
  OpenOptions open;
  const cli::Syntax syntax = {
      "vfarch cat",
      "ARCHIVE PATH...",
      "Writes files, or a range of each, to standard output.",
      {
          {0, "offset", "SIZE", "start at this byte, counted from 0", cli::set_size(offset)},
          {0, "length", "SIZE", "write at most this many bytes", cli::set_size(length)},
          {0, "lines", "FROM:TO", "write these lines, counted from 1; either may be left out",
           [&](const std::string& text) { lines = parse_lines(text); }},
          {0, "stats", "", "print what the reader did, as JSON on standard error", cli::set_flag(stats)},
          cli::generation_option(open),
          cli::at_option(open),
      },
      "vfarch cat logs.vfa app.log --offset 1G --length 100"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  if (lines && (offset != 0 || length != UINT64_MAX)) throw cli::UsageError("give --lines, or --offset and --length");
  open.read_ahead = (lines ? lines->last : length) == UINT64_MAX && !stats && cli::has_core_for_read_ahead();
  const Archive archive = cli::open_archive(operands, 0, open);
  require_paths(archive, std::span(operands).subspan(1));

  std::vector<File> files;
  for (std::size_t i = 1; i < operands.size(); ++i) files.push_back(open_regular_file(archive, operands[i]));
  for (std::size_t i = 0; i < files.size(); ++i) {
    if (lines) {
      offset = after_lines(archive, operands[i + 1], lines->first - 1);
      length = after_lines(archive, operands[i + 1], lines->last) - offset;
    }
    write_range(files[i], offset, length);
  }
  if (stats) {
    cli::flush_output();
    const ReadCounters counters = read_counters(archive);
    cli::JsonObject json;
    json.number("codewords_decoded", counters.codewords_decoded);
    json.number("archive_bytes_read", counters.archive_bytes_read);
    std::fprintf(stderr, "%s\n", json.str().c_str());
  }
  return cli::kSuccess;
}

}  // namespace vfarch::commands
