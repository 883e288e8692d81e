#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "derive/verified_copy.h"
#include "io/remote_module.h"

namespace vfarch::packing {

/// An archive's bytes from some offset on, on their way from a server into a file beside their destination. The file
/// outlasts an interruption. Its first block says which commit the bytes lead to, and a later download goes on from it
/// only if the server's archive still has that commit.
class Download {
 public:
  /// Takes the file for this process alone.
  Download(std::shared_ptr<const io::RemoteSource> source, const std::string& destination, std::uint64_t begin);

  /// Whether it has bytes from an earlier run.
  bool is_resumed() const { return is_resumed_; }

  /// Fetches what it lacks of the source's commits. The result has the bytes at their offsets in the archive.
  read::ArchiveFile complete(const Committed& commits, const CopyProgress& progress);

  /// Forgets the bytes.
  void clear();

  /// Deletes the file.
  void remove() const;

 private:
  /// The file's first block, for bytes that lead to the commit with this end and these marks.
  std::string label_for(std::uint64_t end, std::span<const io::Range> marks) const;
  void resume(const std::string& label, std::uint64_t size);

  std::shared_ptr<const io::RemoteSource> source_;
  read::ArchiveFile archive_;
  std::string path_;
  io::Descriptor file_;
  std::uint64_t begin_;
  std::uint64_t end_;  ///< Of the bytes that the file has. At least `begin_`.
  bool is_resumed_ = false;
};

}  // namespace vfarch::packing
