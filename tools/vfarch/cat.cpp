#include <sys/stat.h>

#include <algorithm>
#include <cstdio>
#include <memory>

#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "commands.h"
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
  bool stats = false;
  OpenOptions open;
  const cli::Syntax syntax = {
      "vfarch cat",
      "ARCHIVE PATH...",
      "Writes files, or a range of each, to standard output.",
      {
          {0, "offset", "SIZE", "start at this byte, counted from 0", cli::set_size(offset)},
          {0, "length", "SIZE", "write at most this many bytes", cli::set_size(length)},
          {0, "stats", "", "print what the reader did, as JSON on standard error", cli::set_flag(stats)},
          cli::generation_option(open.generation),
      },
      "vfarch cat logs.vfa app.log --offset 1G --length 100"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  open.read_ahead = length == UINT64_MAX && !stats;
  const Archive archive = cli::open_archive(operands, 0, open);

  std::vector<File> files;
  for (std::size_t i = 1; i < operands.size(); ++i) files.push_back(open_regular_file(archive, operands[i]));
  for (const File& file : files) write_range(file, offset, length);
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
