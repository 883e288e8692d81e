#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

/// What a generation adds to a regular file.
struct Addition {
  std::string path;
  Stat stat;
  /// Its bytes are new from here on: 0 if the file is new or replaced, and its old size if it has grown.
  std::uint64_t offset = 0;
  std::string old_path = {};  ///< Only if it has been renamed.
};

/// Goes from each generation of an archive to the next, as they are committed. Unlike other readers, it opens an
/// archive anew that has been replaced, as by a prune. For one thread.
class Follower {
 public:
  /// Starts at the generation that `archive` has open. `location` is the path or URL that it was opened by. Each
  /// new commit is opened with `options`, keys included, but for their choice of a generation. `warn` is told while
  /// that fails.
  Follower(const Archive& archive, const std::string& location, const OpenOptions& options = {});
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;
  ~Follower();

  const Archive& archive() const;

  /// Whether the last move went to a replacement, and not to a later generation of the same archive.
  bool was_replaced() const;

  /// Waits for the next generation and moves to it. Returns false if `patience` ends or a stop is requested first. A
  /// file is watched, and a URL is asked twice a second.
  bool next(std::optional<std::chrono::milliseconds> patience = std::nullopt, const std::stop_token& stop = {});

  /// Moves to the newest generation, without waiting. Returns false if it is there already.
  bool catch_up();

  /// What the last move added at or below `paths`, or everywhere if there are none, sorted by path. Paths need not
  /// exist, and no link in them is followed. A file that was renamed, as a rotated log is, does not count as new,
  /// and is included even if it has left `paths`.
  std::vector<Addition> additions(const std::vector<std::string>& paths = {}) const;

  /// The same for one file, by a path that may lead through links. If that leads to another file now, what the earlier
  /// one has gained comes first.
  std::vector<Addition> additions_to(const std::string& path) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Stands for the bytes of a regular file, which may be gone once its archive has been replaced.
struct FileDigest {
  std::uint64_t size = 0;
  std::uint64_t digest = 0;

  bool operator==(const FileDigest&) const = default;
};

FileDigest stored_digest(const Archive& archive, InodeNumber file);

/// Whether a regular file starts with all the bytes of one in another generation of the same archive. What they share
/// in the archive is not read.
bool starts_with(const Archive& later, InodeNumber file, const Archive& earlier, InodeNumber start);

/// The same for a file of any archive. Unless the sizes are equal, it reads that many bytes.
bool starts_with(const Archive& later, InodeNumber file, const FileDigest& start);

}  // namespace vfarch
