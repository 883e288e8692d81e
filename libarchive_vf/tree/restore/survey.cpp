#include "tree/restore/survey.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "read/reader.h"
#include "tree/tree_view.h"

namespace vfarch::tree {

bool Survey::has_metadata(const Stat& stat, const Place& place) const {
  DiskEntry entry = read_entry(place.directory, place.name, place.shown + (place.name == "." ? "/." : ""));
  Metadata& found = entry.metadata;
  const bool is_root = ::geteuid() == 0;
  if (found.uid != stat.uid && (is_root || stat.uid == ::geteuid())) return false;
  if (found.gid != stat.gid && (is_root || stat.gid == ::getegid() || ::group_member(stat.gid) != 0)) return false;
  std::uint32_t mode = stat.mode;
  if (found.uid != stat.uid) mode &= ~S_ISUID;
  if (found.gid != stat.gid && !S_ISDIR(mode)) mode &= ~S_ISGID;
  if ((found.mode != mode && !S_ISLNK(mode)) || found.mtime != stat.mtime || entry.problem) return false;
  if (found.device_major != stat.device_major || found.device_minor != stat.device_minor) return false;
  if (S_ISLNK(mode) && found.link_target != archive_.link_target(stat.inode)) return false;
  const std::vector<Attribute> wanted = archive_.attributes(stat.inode);
  std::erase_if(found.attributes, [&](const Attribute& each) { return is_systems_label(each.name, wanted); });
  std::ranges::sort(found.attributes, {}, &Attribute::name);
  return found.attributes == wanted;
}

bool Survey::has_content(const Stat& stat, const Place& place, const struct stat& status, io::Descriptor& file) const {
  if (static_cast<std::uint64_t>(status.st_size) != stat.size) return false;
  file = io::Descriptor(::openat(place.directory, place.name.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  if (!file || regular_file_at(file.get()) != FileIdentity(status.st_dev, status.st_ino)) return false;
  if (stat.size == 0) return true;
  const auto on_disk = disk_content(io::Descriptor(::fcntl(file.get(), F_DUPFD_CLOEXEC, 0)), place.shown);
  const read::Reader& reader = read::Reader::of(archive_);
  if (digest_of(*on_disk, stat.size) != reader.naming_errors([&] { return reader.content_of(stat.inode).digest; })) {
    return false;
  }
  return mtime_of(status) == stat.mtime ||
         same_bytes(*view_archive(archive_)->open({0, stat.inode}, ""), *on_disk, stat.size);
}

Survey::Finding Survey::judge(const Stat& stat, const Place& place, const struct stat& status) {
  if (((status.st_mode ^ stat.mode) & S_IFMT) != 0) return {};
  Finding finding;
  try {
    if (S_ISREG(stat.mode) && !has_content(stat, place, status, finding.file)) return {};
    finding.kind = has_metadata(stat, place) ? Finding::Kind::right : Finding::Kind::wrong_metadata;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io) throw;
    return {};  // What cannot be read is not right.
  }
  if (finding.kind == Finding::Kind::wrong_metadata) {
    // Other names may lie outside the destination, and another owner may have the file open for writing.
    const bool may_mend =
        S_ISREG(stat.mode) && status.st_nlink == 1 && status.st_uid == (::geteuid() == 0 ? stat.uid : ::geteuid());
    if (!may_mend) return {};
  } else if (status.st_nlink > 1) {
    const std::lock_guard lock(mutex_);
    if (claims_.try_emplace({status.st_dev, status.st_ino}, stat.inode).first->second != stat.inode) return {};
  }
  return finding;
}

}  // namespace vfarch::tree
