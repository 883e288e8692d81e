#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/program.h"
#include "vfarch/search.h"

namespace vfarch::cli {

/// What is printed, in grep's order of precedence: a later one overrides an earlier.
enum class GrepOutput { lines, counts, files_with_lines, files_without_lines, nothing };

struct GrepStyle {
  GrepOutput output = GrepOutput::lines;
  std::optional<bool> with_paths;  ///< By default, unless the one path is a file.
  bool byte_offsets = false;
  bool only_matches = false;
  bool separates_groups = false;
  bool nul_after_path = false;
  bool color = false;
  bool json = false;
};

/// A command line of vfgrep.
struct GrepRequest {
  std::vector<std::string> operands;
  std::size_t archive_position = 0;  ///< The paths follow it.
  OpenOptions open;
  SearchScope scope;  ///< Without the paths.
  SearchOptions options;
  GrepStyle style;
  bool hides_file_errors = false;
};

GrepRequest parse_grep_request(Arguments arguments);

}  // namespace vfarch::cli
