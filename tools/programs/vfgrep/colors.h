#pragma once

#include <string>

namespace vfarch::cli {

/// The parameters of a terminal's "select graphic rendition" for each part of the output. Empty is no colour, and all
/// are empty by default.
struct GrepColors {
  /// grep's defaults, as GREP_COLORS changes them.
  static GrepColors from_environment();

  std::string selected_match;
  std::string context_match;
  std::string selected_line;
  std::string context_line;
  std::string path;
  std::string line_number;
  std::string offset;
  std::string separator;
  bool swaps_lines = false;  ///< With -v, selected lines and context take each other's colours.
  bool erases = true;        ///< Each change of colour also clears the rest of the terminal's line.
};

}  // namespace vfarch::cli
