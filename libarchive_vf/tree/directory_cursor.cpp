#include "tree/directory_cursor.h"

#include <fcntl.h>
#include <linux/openat2.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <vector>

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
  if (path != path_) move_to(path);
  return here();
}

void DirectoryCursor::move_to(std::string_view path) {
  if (!io::is_within(path, path_)) {
    path_.clear();
    current_ = {};
  }
  const std::vector<std::string_view> names = io::split_path(path.substr(path_.size()));
  if (names.size() > 1) {
    const std::string rest(path.substr(path_.empty() ? 0 : path_.size() + 1));
    if (io::Descriptor next = open_beneath(here(), rest, O_PATH | O_DIRECTORY | O_CLOEXEC)) {
      current_ = std::move(next);
      path_ = path;
      return;
    }
  }
  for (const std::string_view name : names) {
    std::string below = io::join_path(path_, name);
    const int next = ::openat(here(), std::string(name).c_str(), O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (next < 0) io::fail(root_.shown(below), "open the directory");
    current_ = io::Descriptor(next);
    path_ = std::move(below);
  }
}

io::Descriptor open_beneath(int directory, const std::string& path, int flags) {
  open_how how{.flags = static_cast<unsigned>(flags), .mode = 0, .resolve = RESOLVE_NO_SYMLINKS | RESOLVE_BENEATH};
  return io::Descriptor(static_cast<int>(::syscall(SYS_openat2, directory, path.c_str(), &how, sizeof how)));
}

std::string path_through_proc(int directory, std::string_view name) {
  return fmt::format("/proc/self/fd/{}{}{}", directory, name.empty() ? "" : "/", name);
}

}  // namespace vfarch::tree
