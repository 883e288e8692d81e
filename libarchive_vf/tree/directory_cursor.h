#pragma once

#include <string>
#include <string_view>

#include "io/file.h"

namespace vfarch::tree {

/// A directory on disk that all work stays below.
class DiskRoot {
 public:
  explicit DiskRoot(std::string path);

  int descriptor() const { return descriptor_.get(); }

  /// How messages name a path of the tree.
  std::string shown(std::string_view path) const;

 private:
  std::string path_;
  io::Descriptor descriptor_;
};

/// Reaches directories below a root one component at a time, so that no link is followed and no path is too long.
/// It remembers the last one. Each thread needs its own.
class DirectoryCursor {
 public:
  explicit DirectoryCursor(const DiskRoot& root) : root_(root) {}

  /// An O_PATH descriptor of the directory, good until the next call. Throws Error.
  int enter(std::string_view path);

 private:
  const DiskRoot& root_;
  std::string path_;
  io::Descriptor current_;
};

/// A short path to `name` in `directory`, for the system calls that have no form relative to a descriptor.
std::string path_through_proc(int directory, std::string_view name);

}  // namespace vfarch::tree
