#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

struct ExtractOptions {
  std::vector<std::string> paths;  ///< None is everything.
  unsigned threads = 0;            ///< 0 is one for each core.
  bool overwrite = false;
  bool wildcards = false;              ///< `paths` are globs, each of which must match.
  std::vector<std::string> excludes;   ///< As in PackOptions.
  std::uint32_t strip_components = 0;  ///< So many names are dropped from the front of each path, after it is selected.

  // All three must be set. They are called from any thread, one call at a time.
  WarningHandler warn;  ///< Something that this user, or the destination's filesystem, cannot restore.
  WarningHandler fail;  ///< A path that was not extracted, and why.
  std::function<void(std::uint64_t bytes_done, std::uint64_t bytes_total)> progress;
};

struct ExtractSummary {
  std::uint64_t paths = 0;  ///< That were selected.
  std::uint64_t bytes = 0;  ///< That were written.
  std::uint64_t failures = 0;
};

/// Makes the selected paths under `directory`, and that too if it is missing. It follows no link below `directory`,
/// and a file gets its name only when it is whole and its digest is verified. A path that fails does not stop the
/// others, but a full disk does, with an Error.
ExtractSummary extract(const Archive& archive, const std::string& directory, const ExtractOptions& options);

}  // namespace vfarch
