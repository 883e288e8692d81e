#pragma once

#include <functional>
#include <string>
#include <vector>

#include "vfarch/pack.h"

namespace vfarch {

struct MergeOptions {
  bool overwrite = false;
  bool last_wins = false;       ///< Of different files at one path, the last input's is kept. Else they are an Error.
  bool prefix_by_name = false;  ///< Puts each input under its file's name, less ".vfa".
  bool search_index = false;
  unsigned parity = 0;   ///< In percent, up to 100.
  unsigned threads = 0;  ///< 0 is one for each core. The archive's bytes do not depend on it.

  /// Both are called on the calling thread. Progress counts the bytes of the input archives.
  WarningHandler warn;
  std::function<void(const PackProgress&)> progress;

  /// An input that the output replaces passes on its parity and its indexes, unless these say otherwise.
  bool no_parity = false;
  bool no_index = false;

  Keys keys = {};  ///< For the inputs and the output.
};

/// Joins the newest generations of archives into a new archive of one generation, without compressing them again.
/// Inputs are paths or URLs, and `output` is as for pack(). Throws Error.
PackSummary merge(const std::vector<std::string>& inputs, const std::string& output, const MergeOptions& options = {});

}  // namespace vfarch
