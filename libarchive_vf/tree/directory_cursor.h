#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "io/file.h"

namespace vfarch::tree {

/// A directory on disk that all work stays below.
class DiskRoot {
 public:
  explicit DiskRoot(std::string path);
  DiskRoot(std::string path, io::Descriptor descriptor) : path_(std::move(path)), descriptor_(std::move(descriptor)) {}

  int descriptor() const { return descriptor_.get(); }

  /// How messages name a path of the tree.
  std::string shown(std::string_view path) const;

 private:
  std::string path_;
  io::Descriptor descriptor_;
};

/// Reaches directories below a root without following a link, however long their paths are.
/// It remembers the last one. Each thread needs its own.
class DirectoryCursor {
 public:
  explicit DirectoryCursor(const DiskRoot& root) : root_(root) {}

  /// An O_PATH descriptor of the directory, good until the next call. Throws Error.
  int enter(std::string_view path);

 private:
  int here() const { return current_ ? current_.get() : root_.descriptor(); }
  void move_to(std::string_view path);

  const DiskRoot& root_;
  std::string path_;
  io::Descriptor current_;  ///< The directory at `path_`. Not open while that is the root.
};

/// A short path to `name` in `directory`, for the system calls that have no form relative to a descriptor.
std::string path_through_proc(int directory, std::string_view name);

/// Opens a path of several names in one call, following no link. It also fails where the kernel lacks that call, so a
/// caller then goes name by name, which finds the cause too.
io::Descriptor open_beneath(int directory, const std::string& path, int flags);

}  // namespace vfarch::tree
