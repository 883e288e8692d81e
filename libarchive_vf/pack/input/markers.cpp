#include "pack/input/markers.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <set>
#include <string_view>

#include "io/file.h"

namespace vfarch::packing {
namespace {

// From the Cache Directory Tagging Specification. The signature keeps a file from being a tag by accident.
constexpr const char* kCacheTag = "CACHEDIR.TAG";
constexpr std::string_view kCacheSignature = "Signature: 8a477f597d28d172789f06886806bc55";

bool has_cache_tag(int directory) {
  struct stat status {};
  if (::fstatat(directory, kCacheTag, &status, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISREG(status.st_mode)) return false;
  const io::Descriptor tag(::openat(directory, kCacheTag, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  std::array<char, kCacheSignature.size()> start{};
  return tag && ::pread(tag.get(), start.data(), start.size(), 0) > 0 &&
         std::string_view(start.data(), start.size()) == kCacheSignature;
}

}  // namespace

std::vector<std::string> markers_in(int directory, const Selection& selection) {
  std::set<std::string> found;
  if (selection.exclude_caches && has_cache_tag(directory)) found.insert(kCacheTag);
  for (const std::string& name : selection.markers) {
    if (struct stat status{}; ::fstatat(directory, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0) found.insert(name);
  }
  return {found.begin(), found.end()};
}

}  // namespace vfarch::packing
