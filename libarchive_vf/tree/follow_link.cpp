#include "tree/follow_link.h"

#include <fcntl.h>

#include <cstdlib>
#include <memory>

#include "io/file.h"
#include "io/path.h"

namespace vfarch::tree {
namespace {

/// Without its leading slash. `link` is named if it fails.
std::string resolved(const std::string& path, const std::string& link) {
  const std::unique_ptr<char, decltype(&std::free)> real(::realpath(path.c_str(), nullptr), std::free);
  if (!real) io::fail(link, "follow the link");
  return real.get() + 1;
}

}  // namespace

DiskEntry follow_link(const std::string& path) {
  const std::string target = resolved(path, path);
  DiskEntry entry = read_entry(AT_FDCWD, '/' + target, '/' + target);
  if (!S_ISDIR(entry.metadata.mode)) return entry;
  // Each directory on the way may have been reached through a link, and so lie anywhere. Those that the way only
  // passes before it climbs with ".." are not walked.
  const std::string way = path.starts_with('/') || path.find('/') != std::string::npos ? path : "./" + path;
  const std::size_t last_climb = way.rfind("../");
  for (std::size_t slash = way.find('/', last_climb == std::string::npos ? 0 : last_climb); slash != std::string::npos;
       slash = way.find('/', slash + 1)) {
    if (io::is_within(resolved(way.substr(0, slash + 1), path), target)) {
      throw Error(ErrorKind::refused, path + ": cannot follow the link: it leads to a directory that holds it");
    }
  }
  return entry;
}

}  // namespace vfarch::tree
