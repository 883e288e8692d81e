// Metadata, directories, links and attributes.

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>

#include <fmt/format.h>

#include "c/boundary.h"
#include "format/catalog/records.h"
#include "read/reader.h"

static_assert(VFARCH_MAX_NAME_SIZE == vfarch::format::kMaxNameSize);

namespace vfarch::c {
namespace {

vfarch_metadata metadata_of(const Stat& stat) {
  return {.inode = stat.inode,
          .size = stat.size,
          .data_size = stat.data_size,
          .mtime_seconds = stat.mtime.seconds,
          .mtime_nanoseconds = stat.mtime.nanoseconds,
          .mode = stat.mode,
          .links = stat.links,
          .uid = stat.uid,
          .gid = stat.gid,
          .device_major = stat.device_major,
          .device_minor = stat.device_minor};
}

InodeNumber resolve_directory(const vfarch_archive* archive, const char* path) {
  const Stat found = resolve(archive, path, 0);
  if (!S_ISDIR(found.mode)) refuse_type(archive, path, ENOTDIR, "is not a directory");
  return found.inode;
}

std::vector<Attribute> attributes_of(const vfarch_archive* archive, const char* path, std::uint32_t flags) {
  const InodeNumber inode = resolve(archive, path, flags).inode;
  return archive->archive.attributes(inode);
}

/// Copies what fits, and returns the whole size.
std::int64_t copy_out(std::string_view bytes, void* buffer, std::uint64_t size) {
  std::ranges::copy(bytes.substr(0, size), buffer_of(buffer, size).begin());
  return std::ssize(bytes);
}

}  // namespace
}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

int32_t vfarch_stat(const vfarch_archive* archive, const char* path, uint32_t flags, vfarch_metadata* metadata) {
  return guarded([&] {
    *not_null(metadata, "metadata") = metadata_of(resolve(archive, path, flags));
    return VFARCH_OK;
  });
}

int32_t vfarch_digest(const vfarch_archive* archive, const char* path, uint64_t* digest) {
  return guarded([&] {
    const Stat found = resolve(archive, path, 0);
    if (!S_ISREG(found.mode)) refuse_type(archive, path, S_ISDIR(found.mode) ? EISDIR : EINVAL, "is no regular file");
    const read::Reader& reader = read::Reader::of(archive->archive);
    *not_null(digest, "digest") = reader.naming_errors([&] { return reader.content_of(found.inode).digest; });
    return VFARCH_OK;
  });
}

int32_t vfarch_list(const vfarch_archive* archive, const char* path, vfarch_entry_callback visit, void* context) {
  return guarded([&] {
    not_null(visit, "visit");
    const InodeNumber directory = resolve_directory(archive, path);
    archive->archive.list(directory, [&](std::string_view name, const Stat& stat) {
      const vfarch_metadata metadata = metadata_of(stat);
      return visit(context, std::string(name).c_str(), &metadata) == 0;
    });
    return VFARCH_OK;
  });
}

int64_t vfarch_read_directory(const vfarch_archive* archive, const char* path, uint64_t skip, vfarch_metadata* entries,
                              uint64_t capacity, char* names, uint64_t names_size) {
  return guarded([&] {
    not_null(entries, "entries");
    std::span<char> room = buffer_of(names, names_size);
    if (capacity == 0 || room.size() <= VFARCH_MAX_NAME_SIZE) {
      throw Error(ErrorKind::invalid_argument, "there must be room for one entry with the longest name");
    }
    const InodeNumber directory = resolve_directory(archive, path);
    std::uint64_t count = 0;
    const auto take = [&](std::string_view name, const Stat& stat) {
      if (name.size() >= room.size()) return false;
      *std::ranges::copy(name, room.begin()).out = '\0';
      room = room.subspan(name.size() + 1);
      entries[count] = metadata_of(stat);
      return ++count < capacity;
    };
    archive->archive.list(directory, take, skip);
    return static_cast<std::int64_t>(count);
  });
}

int64_t vfarch_read_link(const vfarch_archive* archive, const char* path, void* buffer, uint64_t size) {
  return guarded([&] {
    const Stat link = resolve(archive, path, VFARCH_STAT_NO_FOLLOW);
    if (!S_ISLNK(link.mode)) refuse_type(archive, path, EINVAL, "is not a symbolic link");
    return copy_out(archive->archive.link_target(link.inode), buffer, size);
  });
}

int64_t vfarch_list_attributes(const vfarch_archive* archive, const char* path, uint32_t flags, void* buffer,
                               uint64_t size) {
  return guarded([&] {
    std::string names;
    for (const Attribute& attribute : attributes_of(archive, path, flags)) names.append(attribute.name).push_back('\0');
    return copy_out(names, buffer, size);
  });
}

int64_t vfarch_get_attribute(const vfarch_archive* archive, const char* path, uint32_t flags, const char* name,
                             void* buffer, uint64_t size) {
  return guarded([&] {
    not_null(name, "name");
    for (const Attribute& attribute : attributes_of(archive, path, flags)) {
      if (attribute.name == name) return copy_out(attribute.value, buffer, size);
    }
    throw Error(ErrorKind::not_found, {vfarch_name(archive), path, fmt::format("has no attribute {}", name), ENODATA});
  });
}
