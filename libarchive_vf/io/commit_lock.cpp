#include "io/commit_lock.h"

#include <fcntl.h>
#include <sys/file.h>

#include <cerrno>

#include "io/file.h"

namespace vfarch::io {

void publish_committed_size(int descriptor, std::uint64_t size) {
  struct flock after = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = static_cast<off_t>(size)};
  struct flock before = {.l_type = F_UNLCK, .l_whence = SEEK_SET, .l_len = static_cast<off_t>(size)};
  if (::fcntl(descriptor, F_OFD_SETLK, &after) == 0) ::fcntl(descriptor, F_OFD_SETLK, &before);
}

std::optional<std::uint64_t> committed_size(int descriptor) {
  struct flock found = {.l_type = F_RDLCK, .l_whence = SEEK_SET};
  // Any other lock is not a writer's: one that belongs to a process, has an end, or covers the whole file.
  if (::fcntl(descriptor, F_OFD_GETLK, &found) != 0 || found.l_type != F_WRLCK || found.l_pid != -1 ||
      found.l_len != 0 || found.l_start == 0) {
    return std::nullopt;
  }
  return found.l_start;
}

bool has_writer(const std::string& path) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  return file && ::flock(file.get(), LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

}  // namespace vfarch::io
