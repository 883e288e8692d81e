// Sets metadata through a descriptor where there is one, and else by a name in an open directory, so that no link is
// ever followed. Target hides which of the two it is.

#include "tree/restore/restore_metadata.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

#include <fmt/format.h>

#include "tree/acl.h"
#include "tree/directory_cursor.h"
#include "tree/disk_entry.h"

namespace vfarch::tree {

/// An open file, or with a name, an entry of an open directory. Each method returns what its system call does.
class MetadataRestorer::Target {
 public:
  Target(int descriptor, const char* name, const std::string& shown)
      : descriptor_(descriptor), name_(name), shown_(shown) {}

  const std::string& shown() const { return shown_; }

  int set_owner(uid_t uid, gid_t gid) const {
    return is_open() ? ::fchown(descriptor_, uid, gid) : ::fchownat(descriptor_, name_, uid, gid, AT_SYMLINK_NOFOLLOW);
  }

  int set_mode(mode_t mode) const {
    return is_open() ? ::fchmod(descriptor_, mode) : ::fchmodat(descriptor_, name_, mode, AT_SYMLINK_NOFOLLOW);
  }

  int set_time(Timestamp mtime) const {
    const std::array<timespec, 2> times = {{{0, UTIME_OMIT}, {mtime.seconds, mtime.nanoseconds}}};
    return is_open() ? ::futimens(descriptor_, times.data())
                     : ::utimensat(descriptor_, name_, times.data(), AT_SYMLINK_NOFOLLOW);
  }

  int set_attribute(const Attribute& attribute) const {
    const auto& [name, value] = attribute;
    return is_open() ? ::fsetxattr(descriptor_, name.c_str(), value.data(), value.size(), 0)
                     : ::lsetxattr(path().c_str(), name.c_str(), value.data(), value.size(), 0);
  }

  int remove_attribute(const char* name) const {
    return is_open() ? ::fremovexattr(descriptor_, name) : ::lremovexattr(path().c_str(), name);
  }

  /// Keeps errno.
  bool is_on_full_disk() const {
    const int error = errno;
    struct statvfs totals {};
    const bool is_full = ::fstatvfs(descriptor_, &totals) == 0 && totals.f_blocks != 0 && totals.f_bavail == 0;
    errno = error;
    return is_full;
  }

 private:
  bool is_open() const { return name_ == nullptr; }
  std::string path() const { return path_through_proc(descriptor_, name_); }

  int descriptor_;
  const char* name_;
  const std::string& shown_;
};

namespace {

/// EINVAL is an id that this user namespace lacks.
bool is_out_of_reach(int error) { return error == EPERM || error == EACCES || error == ENOTSUP || error == EINVAL; }

}  // namespace

void MetadataRestorer::check(int result, const Target& target, std::string_view action) const {
  if (result == 0) return;
  if (!is_out_of_reach(errno)) io::fail(target.shown(), action);
  warn_(fmt::format("{}: cannot {}: {}", target.shown(), action, std::generic_category().message(errno)));
}

// The order matters. A change of owner clears set-id bits and capabilities, and the user's own attributes need the
// write permission that an ACL or the mode may take away.
void MetadataRestorer::restore(const Stat& stat, const Target& target, Inborn inborn) const {
  mode_t mode = stat.mode & ALLPERMS;
  if (!inborn.owner && target.set_owner(stat.uid, stat.gid) != 0) {
    if (!is_out_of_reach(errno)) io::fail(target.shown(), "set the owner");
    if (stat.uid != ::geteuid()) mode &= ~S_ISUID;
    if (target.set_owner(-1, stat.gid) != 0 && !S_ISDIR(stat.mode)) mode &= ~S_ISGID;
  }
  if (inherited_acls_ && !S_ISLNK(stat.mode)) {
    target.remove_attribute(kAccessAcl);
    if (S_ISDIR(stat.mode)) target.remove_attribute(kDefaultAcl);
  }
  if (archive_.generation().has_attributes) {
    std::vector<Attribute> attributes = archive_.attributes(stat.inode);
    std::ranges::sort(attributes, {}, [](const Attribute& attribute) { return attribute.name == kAccessAcl; });
    for (const Attribute& attribute : attributes) {
      const std::string action = "set the attribute " + attribute.name;
      const int result = target.set_attribute(attribute);
      // ext4 keeps a file's attributes in one block, and reports that block's end as the disk's.
      if (result != 0 && (errno == E2BIG || errno == ERANGE || (errno == ENOSPC && !target.is_on_full_disk()))) {
        warn_(fmt::format("{}: cannot {}: the filesystem has no room for its {} bytes on this file", target.shown(),
                          action, attribute.value.size()));
      } else {
        check(result, target, action);
      }
    }
  }
  if (!S_ISLNK(stat.mode) && !inborn.mode) check(target.set_mode(mode), target, "set the mode");
  check(target.set_time(stat.mtime), target, "set the time");
}

void MetadataRestorer::restore(const Stat& stat, int descriptor, const std::string& shown, Inborn inborn) const {
  restore(stat, Target(descriptor, nullptr, shown), inborn);
}

void MetadataRestorer::mend(const Stat& stat, int descriptor, const std::string& shown) const {
  const Target target(descriptor, nullptr, shown);
  const std::vector<Attribute> wanted = archive_.attributes(stat.inode);
  const std::vector<std::string> present = attribute_names(descriptor, shown);
  // The user's own attributes need write permission, which a directory was given when it was prepared.
  if (!S_ISDIR(stat.mode) && !(wanted.empty() && present.empty())) target.set_mode(S_IRUSR | S_IWUSR);
  for (const std::string& name : present) {
    if (is_systems_label(name, wanted) || std::ranges::count(wanted, name, &Attribute::name) != 0) continue;
    check(target.remove_attribute(name.c_str()), target, "remove the attribute " + name);
  }
  restore(stat, target, {});
}

bool is_systems_label(std::string_view name, const std::vector<Attribute>& wanted) {
  return (name == "security.selinux" || name == "security.SMACK64") &&
         std::ranges::count(wanted, name, &Attribute::name) == 0;
}

void MetadataRestorer::restore(const Stat& stat, const Place& place, Inborn inborn) const {
  restore(stat, Target(place.directory, place.name.c_str(), place.shown), inborn);
}

}  // namespace vfarch::tree
