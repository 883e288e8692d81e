#include "paths.h"

#include <fmt/format.h>

#include "vfarch/tooling/inspect.h"

namespace vfarch::commands {
namespace {

bool holds(const Archive& archive, std::string_view path) {
  try {
    archive.resolve(path, false);
    return true;
  } catch (const Error&) {
    return false;
  }
}

std::string advice(const Archive& archive, const std::string& path, std::string_view otherwise,
                   std::string_view for_globs) {
  if (path.find_first_of("*?") != std::string::npos) return fmt::format("a PATH is not a glob, so {}", for_globs);
  // The directory that was packed is the root, so its own name is not in the archive.
  for (std::size_t slash = 0; (slash = path.find('/', slash + 1)) < path.size() - 1;) {
    const std::string rest = path.substr(slash + 1);
    if (holds(archive, rest)) return fmt::format("did you mean {}?", rest);
  }
  return otherwise.empty() ? fmt::format("'vfarch ls {}' lists the paths", archive_path(archive))
                           : std::string(otherwise);
}

}  // namespace

void require_paths(const Archive& archive, std::span<const std::string> paths, std::string_view otherwise,
                   std::string_view for_globs) {
  for (const std::string& path : paths) {
    try {
      archive.resolve(path, false);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::not_found) throw;
      throw Error(error.kind(), fmt::format("{}; {}", error.what(), advice(archive, path, otherwise, for_globs)));
    }
  }
}

}  // namespace vfarch::commands
