#pragma once

#include <memory>
#include <optional>
#include <string>

#include "keys/scratch_file.h"
#include "pack/input/input_file.h"

namespace vfarch::packing {

/// Keeps members in a temporary file, where they can be read more than once, as files on disk can. Compressed ones need
/// that, because a damaged one is stored as it is.
class MemberSpool {
 public:
  /// For messages.
  static constexpr std::string_view kName = "the temporary copy of compressed members, in TMPDIR or /var/tmp";

  explicit MemberSpool(SpillPool& pool) : files_(pool) {}

  /// Reads `content` to its end. It replaces any that the node had here.
  void add(NodeId node, std::string_view path, tree::ContentSource& content);

  SharedFiles& listed() { return files_; }

  /// Thread-safe.
  std::unique_ptr<InputFile> open(const PendingFile& file) const;

 private:
  std::optional<keys::ScratchFile> file_;
  std::uint64_t size_ = 0;
  SharedFiles files_;  ///< Each has its offset in `file_` as its origin.
};

/// Reads the part of `spool` that starts at the file's origin.
std::unique_ptr<InputFile> open_spooled(const keys::ScratchFile& spool, const FileFacts& file);

}  // namespace vfarch::packing
