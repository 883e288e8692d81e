#pragma once

// Judges what an update finds on disk.
//
// A file's size and time prove nothing, since it may have rotted or been edited with its time put back. So it is read,
// and must have the archive's digest. That needs none of the archive's content, which makes a restore from a URL resume
// without fetching again. A digest finds faults but is no proof, so a file with another time is compared byte by byte.

#include <map>
#include <mutex>

#include "tree/restore/extraction.h"

namespace vfarch::tree {

/// Thread-safe.
class Survey {
 public:
  struct Finding {
    enum class Kind { wrong, wrong_metadata, right };

    Kind kind = Kind::wrong;
    io::Descriptor file;  ///< The regular file that was judged, if its metadata is to be mended.
  };

  explicit Survey(const Archive& archive) : archive_(archive) {}

  /// Of something that is at `place` and has this `status`, beside an inode that is no directory.
  Finding judge(const Stat& stat, const Place& place, const struct stat& status);

  /// Whether the metadata at `place` is the archive's, as far as this user can make it so.
  bool has_metadata(const Stat& stat, const Place& place) const;

 private:
  bool has_content(const Stat& stat, const Place& place, const struct stat& status, io::Descriptor& file) const;

  const Archive& archive_;
  std::mutex mutex_;
  /// For each file on disk that has several names and was found right, the one inode that it stands for.
  std::map<FileIdentity, InodeNumber> claims_;
};

}  // namespace vfarch::tree
