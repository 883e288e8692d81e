#pragma once

#include <sys/stat.h>

#include <array>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "io/byte_source.h"

namespace vfarch::tree {

/// Notices when an archive's file or URL has new bytes, or has been replaced. For one thread.
class ArchiveWatch {
 public:
  ArchiveWatch(std::string location, std::uint64_t memory);

  /// The archive's bytes, if they may have changed since the last call. All that was committed to a replaced file comes
  /// before the file that replaced it. Throws Error.
  std::shared_ptr<const io::ByteSource> look();

  /// Whether the last look gave another file than the one before it.
  bool has_new_file() const { return has_new_file_; }

  /// Has the next look give the bytes even if they are the same, and come soon.
  void look_again();

  /// Sleeps until look() may have something, or `most` has passed.
  void wait(std::optional<std::chrono::milliseconds> most);

  /// Ends the wait that is under way, or else the next. Any thread may call it.
  void interrupt() const;

 private:
  using Signs = std::array<std::int64_t, 4>;  ///< A file's size, its time, and what its writer has committed.

  std::shared_ptr<const io::ByteSource> look_at_file();
  bool start_watching();

  const std::string location_;
  const std::uint64_t memory_;  ///< For the bytes of a URL.
  std::optional<std::chrono::steady_clock::time_point> asked_;
  std::optional<std::pair<std::string, std::uint64_t>> served_;  ///< The URL's version and size, at the last look.
  io::Descriptor file_;
  std::optional<Signs> signs_;  ///< Of `file_`, at the last look.
  bool is_unsettled_ = false;   ///< A change may come that the kernel will not announce.
  bool has_new_file_ = false;
  io::Descriptor interruptions_;
  io::Descriptor events_;
  bool is_watched_ = false;  ///< `events_` has been set up for `file_`, or that has failed.
};

}  // namespace vfarch::tree
