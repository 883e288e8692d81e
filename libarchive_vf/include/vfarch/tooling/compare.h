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

struct CompareOptions {
  unsigned threads = 0;
  std::vector<std::string> excludes;  ///< As in PackOptions. They apply to both sides.
  bool dereference = false;           ///< As in PackOptions.
  bool decompress = false;            ///< A compressed file on disk stands for what it holds, as in PackOptions.
};

/// What shows that two files which are stored apart are equal. With `digests`, no content is read.
enum class Proof { bytes, digests };

// Both compare content and all metadata, on `threads` threads (0 is one for each core), and sort by path.

/// From an archive to a directory. The archive's own file, if it lies there, is no difference. A `source` that is no
/// directory is compared with the one path that stands for it: its path as given, the longest tail of that which the
/// archive has, or else the archive's only file.
std::vector<Difference> compare_with_disk(const Archive& archive, const std::string& source,
                                          const CompareOptions& options);

/// From one generation of an archive to another of the same archive, at and below `paths` if there are any. Its time
/// follows what differs.
std::vector<Difference> compare_generations(const Archive& first, const Archive& second, unsigned threads,
                                            const std::vector<std::string>& paths = {}, Proof proof = Proof::bytes);

}  // namespace vfarch
