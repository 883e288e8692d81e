#include "tree/excludes.h"

#include <fnmatch.h>

#include <algorithm>

#include "io/path.h"

namespace vfarch::tree {
namespace {

bool matches_start(const std::string& glob, const char* path) {
  return ::fnmatch(glob.c_str(), path, FNM_LEADING_DIR) == 0;
}

bool matches_a_tail(const std::string& glob, const std::string& path) {
  for (std::size_t start = 0; start < path.size(); start = std::min(path.find('/', start), path.size()) + 1) {
    if (matches_start(glob, &path[start])) return true;
  }
  return false;
}

}  // namespace

Excludes::Excludes(const std::vector<std::string>& globs) {
  for (std::string given : globs) {
    while (given.size() > 1 && given.back() == '/') given.pop_back();
    Glob glob{.as_given = given, .from_root = given.starts_with('/') || given.starts_with("./")};
    for (const std::string_view name : io::split_path(given)) glob.in_tree = io::join_path(glob.in_tree, name);
    if (!given.empty()) globs_.push_back(std::move(glob));
  }
}

bool Excludes::Glob::reaches_into(const std::string& spelt, const std::string& path) const {
  if (as_given.find('/') == std::string::npos) return false;
  if (!as_given.starts_with('*') && ::fnmatch(as_given.c_str(), spelt.c_str(), 0) == 0) return true;
  if (!spelt.ends_with(path) || !matches_a_tail(as_given, spelt)) return false;
  // "*/tmp/*" matches everything in a source that lies below /tmp. Such a glob is held to the source's inside.
  const bool matches_source = matches_a_tail(as_given, spelt.substr(0, spelt.size() - path.size()));
  return !matches_source || matches_start(as_given, ("./" + path).c_str());
}

bool Excludes::match(const std::string& path, const std::string& spelt) const {
  return !path.empty() && std::ranges::any_of(globs_, [&](const Glob& glob) {
    return (glob.from_root ? matches_start(glob.in_tree, path.c_str()) : matches_a_tail(glob.in_tree, path)) ||
           glob.reaches_into(spelt, path);
  });
}

}  // namespace vfarch::tree
