#include "tree/disk_entry.h"

#include <fcntl.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstring>

#include "io/file.h"
#include "tree/directory_cursor.h"

namespace vfarch::tree {
namespace {

/// For the calls that give their size when asked with none. Nothing if they fail, with errno set.
template <class Call>
std::optional<std::string> fetch_sized(const Call& call) {
  for (;;) {
    ssize_t size = call(nullptr, 0);
    std::string bytes(std::max<ssize_t>(size, 0), '\0');
    if (size > 0) size = call(bytes.data(), bytes.size());
    if (size >= 0) return bytes.substr(0, size);
    if (errno != ERANGE) return std::nullopt;
  }
}

void read_attributes(const std::string& short_path, const std::string& path, std::vector<Attribute>& attributes) {
  const auto names =
      fetch_sized([&](char* buffer, std::size_t size) { return ::llistxattr(short_path.c_str(), buffer, size); });
  if (!names && errno == ENOTSUP) return;
  if (!names) io::fail(path, "list its extended attributes");
  for (std::size_t at = 0; at < names->size(); at += std::strlen(&(*names)[at]) + 1) {
    const char* const name = &(*names)[at];
    auto value = fetch_sized(
        [&](char* buffer, std::size_t size) { return ::lgetxattr(short_path.c_str(), name, buffer, size); });
    if (value) {
      attributes.push_back({name, std::move(*value)});
    } else if (errno != ENODATA) {
      io::fail(path, "read its extended attributes");
    }
  }
}

Metadata metadata_of(const struct stat& status) {
  return {.mode = status.st_mode,
          .uid = status.st_uid,
          .gid = status.st_gid,
          .mtime = mtime_of(status),
          .device_major = major(status.st_rdev),
          .device_minor = minor(status.st_rdev)};
}

}  // namespace

Timestamp mtime_of(const struct stat& status) {
  return {status.st_mtim.tv_sec, static_cast<std::uint32_t>(status.st_mtim.tv_nsec)};
}

std::uint64_t nanoseconds_of(const timespec& time) {
  constexpr std::int64_t kBillion = 1'000'000'000;
  return time.tv_sec < 0 ? 0 : std::min<std::int64_t>(time.tv_sec, INT64_MAX / kBillion - 1) * kBillion + time.tv_nsec;
}

std::optional<FileIdentity> regular_file_at(const std::string& path) {
  struct stat status {};
  // Callers protect the file that is there, so a look that fails must not pass for one that finds nothing.
  constexpr std::array kLeadsNowhere{ENOENT, ENOTDIR, ELOOP, EACCES, ENAMETOOLONG};
  if (::stat(path.c_str(), &status) != 0 && std::ranges::count(kLeadsNowhere, errno) == 0) io::fail(path, "examine");
  if (!S_ISREG(status.st_mode)) return std::nullopt;
  return FileIdentity(status.st_dev, status.st_ino);
}

std::optional<FileIdentity> regular_file_at(int descriptor) {
  struct stat status {};
  if (::fstat(descriptor, &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return FileIdentity(status.st_dev, status.st_ino);
}

std::vector<std::string> attribute_names(int descriptor, const std::string& shown) {
  const auto list = fetch_sized([&](char* buffer, std::size_t size) { return ::flistxattr(descriptor, buffer, size); });
  if (!list && errno != ENOTSUP) io::fail(shown, "list its extended attributes");
  std::vector<std::string> names;
  for (std::size_t at = 0; list && at < list->size(); at += names.back().size() + 1) names.emplace_back(&(*list)[at]);
  return names;
}

DiskEntry read_entry(int directory, const std::string& name, const std::string& path) {
  struct stat status {};
  if (::fstatat(directory, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0) io::fail(path, "read");
  DiskEntry entry{.metadata = metadata_of(status),
                  .identity = {status.st_dev, status.st_ino},
                  .size = static_cast<std::uint64_t>(status.st_size),
                  .has_other_names = status.st_nlink > 1 && !S_ISDIR(status.st_mode),
                  .change_time = nanoseconds_of(status.st_ctim)};
  if (S_ISLNK(status.st_mode)) {
    char target[PATH_MAX];
    const ssize_t size = ::readlinkat(directory, name.c_str(), target, sizeof target);
    if (size < 0) io::fail(path, "read the link");
    entry.metadata.link_target.assign(target, size);
  }
  try {
    read_attributes(path.size() < PATH_MAX ? path : path_through_proc(directory, name), path,
                    entry.metadata.attributes);
  } catch (const Error& error) {
    entry.problem = error.what();
  }
  return entry;
}

}  // namespace vfarch::tree
