#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

/// What is done to a path on disk.
enum class ExtractAction {
  create,
  replace,
  adjust,  ///< Only its metadata changes.
  remove,
};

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
  std::function<void(std::uint64_t bytes_done, std::uint64_t bytes_total)> progress;  ///< It may throw, to stop.

  /// Leave what is right already, replace the rest, and give each file its name as soon as it is whole.
  bool update = false;
  /// Remove from the selected directories what the archive lacks, unless it is excluded. Without `overwrite` it implies
  /// `update`.
  bool delete_extra = false;
  bool dry_run = false;  ///< Change nothing, but tell `note` and the summary what would happen.
  /// Optional, and called as the other three. The path is below the destination, which itself is ".".
  std::function<void(ExtractAction action, const std::string& path)> note;
};

struct ExtractSummary {
  std::uint64_t paths = 0;  ///< That were selected.
  std::uint64_t bytes = 0;  ///< That were written.
  std::uint64_t failures = 0;
  std::uint64_t unchanged = 0;  ///< Paths that an update found right.
  std::uint64_t removed = 0;
};

/// Makes the selected paths under `directory`, and that too if it is missing. It follows no link below `directory`,
/// and a file gets its name only when it is whole and its digest is verified. A path that fails does not stop the
/// others, but a full disk does, with an Error. New directories may stay hidden until it returns or throws.
ExtractSummary extract(const Archive& archive, const std::string& directory, const ExtractOptions& options);

}  // namespace vfarch
