#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <string>

#include "tree/directory_cursor.h"
#include "tree/disk_entry.h"
#include "tree/restore/destinations.h"
#include "tree/restore/new_entry.h"
#include "tree/restore/restore_metadata.h"
#include "vfarch/tooling/extract.h"

namespace vfarch::tree {

/// What the parts of one extraction share: the request, and the account of what was done. Paths are those below the
/// destination. The methods are thread-safe.
class Extraction {
 public:
  /// Makes the destination if it is missing, unless this is a dry run.
  Extraction(const Archive& source, const std::string& directory, ExtractOptions given);

  const Archive& archive;
  const ExtractOptions options;  ///< With what one option implies for another filled in.
  const Destinations destinations;
  const bool root_is_new;
  const DiskRoot root;  ///< Not open in a dry run, if it is new.
  const std::optional<FileIdentity> archive_file;
  MetadataRestorer restorer;

  /// Returns whether `work` went through, and reports it if not. A full disk or a failed server is thrown on.
  bool attempt(const std::string& path, const std::function<void()>& work);

  /// For work on another thread than that of its attempt(), because errno belongs to a thread.
  void noting_full_disk(const std::function<void()>& work);

  /// Throws a refused Error if something is at `place` that must stay.
  void check_replaceable(const Place& place) const;

  void warn(const std::string& message);
  void note(ExtractAction action, const std::string& path);
  void count_path();
  void count_unchanged();

  /// Adds to the bytes that are done, and tells the caller, who may throw.
  void advance(std::uint64_t written, std::uint64_t skipped = 0);

  std::atomic<std::uint64_t> bytes_total = 0;

  /// Once no other thread is at work.
  const ExtractSummary& summary() const { return summary_; }

 private:
  std::atomic<bool> disk_full_ = false;
  std::mutex mutex_;  ///< Guards the rest, and the caller's handlers.
  ExtractSummary summary_;
  std::uint64_t bytes_done_ = 0;
};

}  // namespace vfarch::tree
