#include "tree/restore/destinations.h"

#include <fnmatch.h>
#include <sys/stat.h>

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "io/path.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/selection.h"

namespace vfarch::tree {
namespace {

/// As in tar, a glob matches from the root, and its wildcards match slashes too.
std::vector<std::string> matching_paths(const Archive& archive, const std::vector<std::string>& given) {
  std::vector<std::string> globs;
  for (const std::string& glob : given) {
    std::string& tidy = globs.emplace_back();
    for (const std::string_view name : io::split_path(glob)) tidy = io::join_path(tidy, name);
  }
  std::vector<bool> has_match(globs.size());
  std::vector<std::string> paths;
  archive.walk("", [&](const std::string& path, const Stat&) {
    bool is_taken = !paths.empty() && io::is_within(path, paths.back());
    for (std::size_t i = 0; i < globs.size(); ++i) {
      if (path.empty() ? !globs[i].empty() : ::fnmatch(globs[i].c_str(), path.c_str(), 0) != 0) continue;
      has_match[i] = true;
      if (!std::exchange(is_taken, true)) paths.push_back(path);
    }
    return !is_taken || std::count(has_match.begin(), has_match.end(), false) != 0;
  });
  for (std::size_t i = 0; i < globs.size(); ++i) {
    if (!has_match[i])
      throw Error(ErrorKind::not_found, fmt::format("{}: no path matches {}", archive_path(archive), given[i]));
  }
  return paths;
}

}  // namespace

Destinations::Destinations(const Archive& archive, const ExtractOptions& options)
    : archive_(archive),
      excludes_(options.excludes),
      paths_(options.wildcards && !options.paths.empty() ? matching_paths(archive, options.paths) : options.paths),
      strip_(options.strip_components) {
  bool keeps_any = false;
  walk([&](const std::string& path, const Stat& stat) {
    if (strip_ == 0) return false;
    const std::optional<std::string> destination = of(path);
    keeps_any |= destination.has_value();
    if (destination) {
      const std::string_view dropped = std::string_view(path).substr(0, path.size() - destination->size() - 1);
      if (!stripped_) stripped_ = dropped;
      unites_ |= *stripped_ != dropped;
    }
    if (S_ISDIR(stat.mode)) return true;
    if (!destination) {
      ++stripped_away_;
    } else if (const auto [owner, is_new] = owners_.try_emplace(*destination, path); !is_new && options.overwrite) {
      owner->second = path;
    }
    return true;
  });
  if (stripped_away_ != 0 && !keeps_any) {
    throw Error(ErrorKind::invalid_argument, fmt::format("{}: no path is left once {} components are stripped; the "
                                                         "directory that was packed is the root, and does not count",
                                                         archive_path(archive), strip_));
  }
  if (unites_ && options.delete_extra) {
    throw Error(ErrorKind::invalid_argument,
                {.file = archive_path(archive),
                 .cause = "stripping puts several directories into one, so it is not clear what --delete should keep; "
                          "choose one PATH"});
  }
}

void Destinations::walk(const Archive::PathVisitor& visit) const {
  walk_selection(archive_, paths_, [&](const std::string& path, const Stat& stat) {
    return !excludes_.match(path) && visit(path, stat);
  });
}

std::optional<std::string> Destinations::of(const std::string& path) const {
  std::size_t start = 0;
  for (std::uint32_t i = 0; i < strip_; ++i) {
    start = path.find('/', start) + 1;
    if (start == 0) return std::nullopt;
  }
  return path.substr(start);
}

bool Destinations::may_name(const std::string& name) const {
  return unites_ || archive_.lookup(archive_.resolve(stripped_.value_or("")).inode, name).has_value();
}

bool Destinations::is_excluded(const std::string& destination) const {
  return excludes_.match(io::join_path(stripped_.value_or(""), destination));
}

std::optional<std::string> Destinations::rival_of(const std::string& path) const {
  if (strip_ == 0) return std::nullopt;
  const std::string& owner = owners_.at(of(path).value());
  return owner != path ? std::optional(owner) : std::nullopt;
}

}  // namespace vfarch::tree
