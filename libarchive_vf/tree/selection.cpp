#include "vfarch/tooling/selection.h"

#include <sys/stat.h>

#include <set>

#include <fmt/format.h>

#include "io/path.h"

namespace vfarch {

std::string normalise_path(const std::string& given) {
  std::string path;
  for (const std::string_view name : io::split_path(given)) {
    if (name == "..") {
      throw Error(ErrorKind::invalid_argument,
                  fmt::format("{}: give the path from the archive's root, without '..'", given));
    }
    path = io::join_path(path, name);
  }
  return path;
}

std::optional<Stat> find_path(const Archive& archive, std::string_view path) {
  std::optional<Stat> found = archive.stat(kRootInode);
  for (const std::string_view name : io::split_path(path)) {
    found = found && S_ISDIR(found->mode) ? archive.lookup(found->inode, name) : std::nullopt;
  }
  return found;
}

void walk_selection(const Archive& archive, const std::vector<std::string>& paths, const Archive::PathVisitor& visit) {
  std::vector<std::string> roots;
  for (const std::string& given : paths) archive.resolve(roots.emplace_back(normalise_path(given)), false);
  if (roots.empty()) roots.emplace_back();

  const std::set<std::string_view> selected(roots.begin(), roots.end());
  const auto lies_below_another = [&](std::string_view path) {
    while (!path.empty()) {
      path = io::parent_of(path);
      if (selected.contains(path)) return true;
    }
    return false;
  };
  std::set<std::string_view> walked;
  for (const std::string& root : roots) {
    if (!lies_below_another(root) && walked.insert(root).second) archive.walk(root, visit);
  }
}

}  // namespace vfarch
