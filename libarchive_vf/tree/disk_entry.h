#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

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
  std::uint64_t change_time = 0;       ///< Its ctime, as nanoseconds_of() gives it.
};

Timestamp mtime_of(const struct stat& status);

/// Since 1970, and held to the range from 0 to 2^63.
std::uint64_t nanoseconds_of(const timespec& time);

/// The regular file that a path leads to, or that a descriptor is open on. Nothing for any other kind, or an error.
std::optional<FileIdentity> regular_file_at(const std::string& path);
std::optional<FileIdentity> regular_file_at(int descriptor);

/// The names of an open file's extended attributes. Throws Error.
std::vector<std::string> attribute_names(int descriptor, const std::string& shown);

/// Looks at `name` in the directory `directory`, which is `path` from the working directory. It follows no last link.
/// Throws Error.
DiskEntry read_entry(int directory, const std::string& name, const std::string& path);

}  // namespace vfarch::tree
