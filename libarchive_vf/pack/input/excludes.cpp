#include "pack/input/excludes.h"

#include <fnmatch.h>

#include "io/path.h"

namespace vfarch::packing {

Excludes::Excludes(const std::vector<std::string>& globs) {
  for (std::string given : globs) {
    while (given.size() > 1 && given.back() == '/') given.pop_back();
    Glob glob{.as_given = given, .from_root = given.starts_with('/') || given.starts_with("./")};
    for (const std::string_view name : io::split_path(given)) glob.in_tree = io::join_path(glob.in_tree, name);
    globs_.push_back(std::move(glob));
  }
}

bool Excludes::match(const std::string& path, const std::string& disk_path) const {
  for (const Glob& glob : globs_) {
    for (std::size_t start = 0; start < path.size(); start = std::min(path.find('/', start), path.size()) + 1) {
      if (::fnmatch(glob.in_tree.c_str(), &path[start], FNM_LEADING_DIR) == 0) return true;
      if (glob.from_root) break;
    }
    // A leading star would match the directories above the source, and with them everything.
    const bool names_disk_path = glob.as_given.find('/') != std::string::npos && !glob.as_given.starts_with('*');
    if (names_disk_path && ::fnmatch(glob.as_given.c_str(), disk_path.c_str(), 0) == 0) return true;
  }
  return false;
}

}  // namespace vfarch::packing
