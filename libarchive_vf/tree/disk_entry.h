#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "tree/member.h"

namespace vfarch::tree {

/// A file's device and inode.
using FileIdentity = std::pair<std::uint64_t, std::uint64_t>;

/// All that the filesystem says about one name, without its content.
struct DiskEntry {
  Metadata metadata;
  FileIdentity identity;
  std::uint64_t size = 0;
  bool has_other_names = false;
  std::optional<std::string> problem;  ///< Its attributes could not all be read.
};

Timestamp mtime_of(const struct stat& status);

/// Looks at `name` in the directory `directory`, which is `path` from the working directory. It follows no last link.
/// Throws Error.
DiskEntry read_entry(int directory, const std::string& name, const std::string& path);

}  // namespace vfarch::tree
