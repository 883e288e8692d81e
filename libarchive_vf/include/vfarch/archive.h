#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/error.h"
#include "vfarch/keys.h"

namespace vfarch {

class ArchiveState;

/// Stays the same in every mount of an archive, and for the same path in later generations.
using InodeNumber = std::uint64_t;
inline constexpr InodeNumber kRootInode = 1;

struct Timestamp {
  std::int64_t seconds = 0;  ///< Since 1970; negative before it.
  std::uint32_t nanoseconds = 0;

  bool operator==(const Timestamp&) const = default;
};

struct Stat {
  InodeNumber inode = 0;
  std::uint32_t mode = 0;  ///< Type and permissions, as Linux's st_mode.
  std::uint32_t links = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::uint64_t size = 0;       ///< Of a regular file or a link's target; else 0.
  std::uint64_t data_size = 0;  ///< Of a regular file: its size less its holes.
  Timestamp mtime;
  std::uint32_t device_major = 0;
  std::uint32_t device_minor = 0;
};

/// An extended attribute. POSIX ACLs are system.posix_acl_access and system.posix_acl_default, as on Linux.
struct Attribute {
  std::string name;
  std::string value;

  bool operator==(const Attribute&) const = default;
};

/// The names that a tar gave to a file's owner and group. Empty where it gave none.
struct OwnerNames {
  std::string user;
  std::string group;

  bool operator==(const OwnerNames&) const = default;
};

struct Generation {
  std::uint32_t number = 0;  ///< The first is 1.
  std::string label;
  std::optional<std::int64_t> date;  ///< When it was appended, in seconds since 1970.
  std::uint64_t inodes = 0;
  std::uint64_t size = 0;       ///< Of all regular files, hard links counted once.
  std::uint64_t data_size = 0;  ///< The same, less holes.
  bool has_attributes = false;  ///< Whether any inode has an extended attribute.
};

/// Receives one line about something that went wrong but did not stop the work.
using WarningHandler = std::function<void(const std::string& message)>;

struct OpenOptions {
  std::uint32_t generation = 0;           ///< 0 is the newest.
  std::uint64_t cache_size = 256U << 20;  ///< Budget in bytes for all that the reader keeps in memory.
  bool read_ahead = false;                ///< Decode ahead of sequential readers, on a thread started at first need.
  WarningHandler warn;                    ///< Told when the archive's end is unusable and an earlier generation opens.
  /// In place of `generation`: a number, "latest", "latest~N" for the Nth before that, or a label that only one
  /// generation has. "label:" in front makes any text a label.
  std::string generation_name;
  /// Leaves only the generations that were appended at or before this time, in seconds since 1970. Of those the last
  /// opens, or the last with the label, or the Nth before the last.
  std::optional<std::int64_t> at;
  Keys keys = {};
};

/// A regular file in an archive. It keeps the archive open, is cheap to copy, and may be shared by threads.
class VFARCH_EXPORT File {
 public:
  std::uint64_t size() const;

  /// Fills `buffer` from `offset` and returns the number of bytes, which is short only at the end of the file.
  /// Every byte has passed its checksum. After an Error, the buffer's content is unspecified.
  std::size_t read(std::uint64_t offset, std::span<char> buffer) const;

  /// The first offset at or after `offset` that holds data, or size() if there is none.
  std::uint64_t next_data(std::uint64_t offset) const;

  /// The first offset at or after `offset` that lies in a hole, or size() if there is none.
  std::uint64_t next_hole(std::uint64_t offset) const;

 private:
  friend class Archive;
  friend class ArchiveState;
  struct State;
  explicit File(std::shared_ptr<const State> state);
  std::shared_ptr<const State> state_;
};

/// One generation of an archive, open for reading. Copies share the open file and its cache, and every method may be
/// called from many threads at once. Methods throw Error. Names and paths are bytes.
class VFARCH_EXPORT Archive {
 public:
  /// Return false to stop. The name lasts only for the call.
  using EntryVisitor = std::function<bool(std::string_view name, const Stat& stat)>;

  /// Return false to leave out what is below a directory. The path has no leading slash.
  using PathVisitor = std::function<bool(const std::string& path, const Stat& stat)>;

  static Archive open(const std::string& path, const OpenOptions& options = {});

  /// The generation that is open.
  const Generation& generation() const;

  /// All generations of the archive, oldest first.
  std::vector<Generation> generations() const;

  Stat stat(InodeNumber inode) const;

  /// One name in a directory, "." and ".." included.
  std::optional<Stat> lookup(InodeNumber directory, std::string_view name) const;

  /// A path from the root; "a", "./a", "/a" and "a/" are the same. Symbolic links are followed inside the archive,
  /// a last one only with `follow`. Throws not_found, naming the path.
  Stat resolve(std::string_view path, bool follow = true) const;

  /// Visits a directory's entries in the byte order of their names, after the first `skip`, without "." and "..".
  void list(InodeNumber directory, const EntryVisitor& visit, std::uint64_t skip = 0) const;

  /// Visits `path`, not following a last link, and all below it: depth first, parents before children, in the order of
  /// list(). Paths are as given, less "." and needless slashes, so the root's is "".
  void walk(std::string_view path, const PathVisitor& visit) const;

  File open_file(InodeNumber inode) const;
  File open_file(std::string_view path) const;

  std::string link_target(InodeNumber inode) const;

  /// Sorted by name.
  std::vector<Attribute> attributes(InodeNumber inode) const;

  OwnerNames owner_names(InodeNumber inode) const;

 private:
  friend class ArchiveState;
  explicit Archive(std::shared_ptr<const ArchiveState> state);
  std::shared_ptr<const ArchiveState> state_;
};

}  // namespace vfarch
