#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/program.h"
#include "colors.h"
#include "vfarch/search.h"

namespace vfarch::cli {

/// What is printed, in grep's order of precedence: a later one overrides an earlier.
enum class GrepOutput { lines, counts, files_with_lines, files_without_lines, nothing };

struct GrepStyle {
  GrepOutput output = GrepOutput::lines;
  std::optional<bool> with_paths;  ///< By default, unless the one path is a file.
  bool byte_offsets = false;
  bool only_matches = false;
  std::optional<std::string> group_separator;
  bool nul_after_path = false;
  bool aligns = false;
  bool flushes_lines = false;
  GrepColors colors;
  bool json = false;
  bool sorts_by_time = false;
  std::int64_t interval = 0;  ///< In seconds. Unless it is 0, lines are counted for each interval, and not printed.
};

/// What becomes of a PATH that is a directory.
enum class DirectoryAction { recurse, read, skip };

/// The value of --archive or --archives.
struct ArchiveOption {
  std::string text;
  bool is_glob = false;
};

/// A command line of vfgrep.
struct GrepRequest {
  std::vector<std::string> operands;
  std::size_t first_path = 0;           ///< Among the operands.
  std::vector<ArchiveOption> archives;  ///< If there are none, the archive is the operand before the paths.
  DirectoryAction directories = DirectoryAction::recurse;
  OpenOptions open;
  SearchScope scope;  ///< Without the paths.
  SearchOptions options;
  GrepStyle style;
  bool hides_file_errors = false;
  bool follows = false;
  std::vector<std::string> warnings;  ///< About options that cannot do what they seem to.
};

GrepRequest parse_grep_request(Arguments arguments);

/// Prints what there is to say of the request before any search.
void warn_of_request(const GrepRequest& request);

}  // namespace vfarch::cli
