#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

/// How a path differs, going from a first tree to a second.
struct Difference {
  enum class Kind { added, removed, changed, unreadable };

  std::string path;  ///< The root's is ".".
  Kind kind = Kind::changed;
  /// What changed: "type" alone, or some of "content", "target", "device", "mode", "owner", "group", "mtime",
  /// "attributes" and "links" (which paths are one inode).
  std::vector<std::string_view> aspects;
  std::string error;  ///< Why it is unreadable.
};

// Both compare every byte and all metadata, on `threads` threads (0 is one for each core), and sort by path.

/// From an archive to a directory. The archive's own file, if it lies there, is no difference. With `decompress`,
/// a compressed file there stands for what it holds, as in PackOptions.
std::vector<Difference> compare_with_directory(const Archive& archive, const std::string& directory, unsigned threads,
                                               bool decompress = false);

/// From one generation of an archive to another of the same archive.
std::vector<Difference> compare_generations(const Archive& first, const Archive& second, unsigned threads);

}  // namespace vfarch
