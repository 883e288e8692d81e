#include "tree/directory_cursor.h"

#include <fcntl.h>

#include <fmt/format.h>

#include "io/path.h"

namespace vfarch::tree {

DiskRoot::DiskRoot(std::string path)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC)) {
  if (!descriptor_) io::fail(path_, "open the directory");
}

std::string DiskRoot::shown(std::string_view path) const {
  if (path.empty()) return path_;
  return path_ == "." ? std::string(path) : io::join_path(path_, path);
}

int DirectoryCursor::enter(std::string_view path) {
  if (!io::is_within(path, path_)) {
    path_.clear();
    current_ = {};
  }
  const auto here = [&] { return current_ ? current_.get() : root_.descriptor(); };
  for (const std::string_view name : io::split_path(path.substr(path_.size()))) {
    std::string below = io::join_path(path_, name);
    const int next = ::openat(here(), std::string(name).c_str(), O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (next < 0) io::fail(root_.shown(below), "open the directory");
    current_ = io::Descriptor(next);
    path_ = std::move(below);
  }
  return here();
}

std::string path_through_proc(int directory, std::string_view name) {
  return fmt::format("/proc/self/fd/{}{}{}", directory, name.empty() ? "" : "/", name);
}

}  // namespace vfarch::tree
