#pragma once

#include <unordered_map>

#include "pack/input/input_file.h"
#include "read/reader.h"
#include "tree/excludes.h"

namespace vfarch::packing {

/// The generations of another archive, as input. What several of them share is read once.
class ArchiveSource {
 public:
  /// Throws not_found for a generation that the archive lacks.
  ArchiveSource(const ArchiveInput& input, const PackOptions& options);

  /// Moves to the next generation wanted. False after the last.
  bool next_generation();

  bool is_last() const { return generation_ == last_; }
  const Generation& generation() const { return archive_.generation(); }

  /// Whether the archive ends in a tail that no generation holds.
  bool has_lost_tail() const { return read::Reader::of(archive_).end().tail != read::Tail::none; }

  /// Loads the generation below `top`, and returns the files whose content has not been stored yet.
  std::vector<PendingFile> load(Tree& tree, Node& top);

  /// Thread-safe. Damage is an Error.
  std::unique_ptr<InputFile> open(const PendingFile& file) const;

  /// Once `files` are stored, gives their contents to the other files that share them.
  void share_contents(std::span<const PendingFile> files);

 private:
  tree::Excludes excludes_;
  Archive archive_;
  std::uint32_t generation_ = 0;
  std::uint32_t last_ = 0;
  std::unordered_map<std::uint64_t, ContentId> stored_;  ///< By the content's number in the source.
  std::vector<std::pair<Node*, std::uint64_t>> sharing_;
};

}  // namespace vfarch::packing
