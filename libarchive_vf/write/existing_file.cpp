#include "write/existing_file.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <thread>

#include "tree/acl.h"
#include "tree/disk_entry.h"

namespace vfarch::packing {
namespace {

/// Empty, with errno set, if `path` cannot be opened.
io::Descriptor open_locked(const std::string& path, int flags) {
  for (;;) {
    io::Descriptor file(::open(path.c_str(), flags | O_CLOEXEC));
    if (!file) return file;
    lock(file.get(), path);
    // Another writer may have replaced the file between the two steps, and the lock would then guard a dead one.
    if (tree::regular_file_at(path) == tree::regular_file_at(file.get())) return file;
  }
}

}  // namespace

void lock(int descriptor, const std::string& path) {
  // A reader that looks for a writer holds the lock for a moment: see io::has_writer().
  constexpr int kTries = 10;
  for (int i = 0; i < kTries; ++i) {
    if (::flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  throw Error(ErrorKind::refused, path + ": is locked by another writer; try again when that has finished");
}

io::Descriptor lock_for_appending(const std::string& path) {
  io::Descriptor file = open_locked(path, O_RDWR);
  if (!file) io::fail(path, "open for appending");
  // A new archive can do without the lock on a filesystem that has none, but two appends would mix their bytes.
  if (::flock(file.get(), LOCK_EX | LOCK_NB) != 0) io::fail(path, "lock");
  return file;
}

io::Descriptor lock_for_replacing(const std::string& path) {
  if (!tree::regular_file_at(path)) return {};
  // NFS locks only what is open for writing.
  io::Descriptor file = open_locked(path, O_WRONLY | O_NONBLOCK);
  return file ? std::move(file) : open_locked(path, O_RDONLY | O_NONBLOCK);
}

void copy_access_rights(const std::string& path, int new_file) {
  struct stat old {};
  if (::stat(path.c_str(), &old) != 0) io::fail(path, "examine");
  const bool keeps_group = ::fchown(new_file, old.st_uid, old.st_gid) == 0 || ::fchown(new_file, -1, old.st_gid) == 0;
  std::string acl(XATTR_SIZE_MAX, '\0');
  const ssize_t acl_size = ::getxattr(path.c_str(), tree::kAccessAcl, acl.data(), acl.size());
  ::fremovexattr(new_file, tree::kAccessAcl);  // One that came from the directory.
  mode_t mode = old.st_mode & ACCESSPERMS;
  // The group's bits were not meant for another group, nor, where they are an ACL's mask, for the owning one.
  if (!keeps_group || (acl_size > 0 && ::fsetxattr(new_file, tree::kAccessAcl, acl.data(), acl_size, 0) != 0)) {
    mode = (mode & ~S_IRWXG) | (mode & (mode & S_IRWXO) << 3);
  }
  // A filesystem without modes may refuse, and the file then keeps the private mode that it was made with.
  ::fchmod(new_file, mode);
}

bool is_among(const std::string& path, std::span<const std::string> paths) {
  const auto file = tree::regular_file_at(path);
  return file &&
         std::ranges::any_of(paths, [&](const std::string& other) { return tree::regular_file_at(other) == file; });
}

mode_t mode_for_copy(std::span<const std::string> sources) {
  mode_t mode = DEFFILEMODE;
  for (const std::string& source : sources) {
    if (struct stat status{}; ::stat(source.c_str(), &status) == 0) mode &= status.st_mode | S_IRWXU;
  }
  return mode;
}

void limit_access_rights(const std::string& source, int new_file) {
  struct stat old {};
  struct stat fresh {};
  if (::stat(source.c_str(), &old) != 0 || ::fstat(new_file, &fresh) != 0) return;
  // With an ACL, the group's bits are a mask and do not say what the owning group may do.
  const bool has_acl = ::getxattr(source.c_str(), tree::kAccessAcl, nullptr, 0) > 0 ||
                       ::fgetxattr(new_file, tree::kAccessAcl, nullptr, 0) > 0;
  mode_t allowed = old.st_mode;
  if (has_acl || fresh.st_gid != old.st_gid) {
    const mode_t everyone = old.st_mode & old.st_mode >> 3 & S_IRWXO;
    allowed = everyone << 3 | everyone;
  }
  ::fchmod(new_file, fresh.st_mode & ACCESSPERMS & (allowed | S_IRWXU));
}

}  // namespace vfarch::packing
