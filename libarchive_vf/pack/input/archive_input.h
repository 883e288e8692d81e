#pragma once

#include "derive/copy/stream_copier.h"
#include "pack/input/input_file.h"
#include "read/reader.h"
#include "tree/excludes.h"

namespace vfarch::packing {

/// The generations of another archive, as input. What several of them share is read once.
class ArchiveSource {
 public:
  /// Throws not_found for a generation that the archive lacks.
  ArchiveSource(const ArchiveInput& input, const PackOptions& options, SpillPool& pool);

  /// Moves to the next generation wanted. False after the last.
  bool next_generation();

  bool is_last() const { return generation_ == last_; }
  const Generation& generation() const { return archive_.generation(); }

  /// Whether the archive ends in a tail that no generation holds.
  bool has_lost_tail() const { return read::Reader::of(archive_).end().tail != read::Tail::none; }

  /// Loads the generation below `top`, and returns the files whose content has not been stored yet.
  PendingFiles load(Tree& tree, NodeId top);

  /// Thread-safe. Damage is an Error.
  std::unique_ptr<InputFile> open(const PendingFile& file) const;

  /// The last generation wanted. Its content stream holds that of all the others.
  const read::Reader& last_reader() const { return read::Reader::of(last_archive_); }

  /// What the files of this generation and the later ones use of that stream.
  UsedRanges used_ranges() const;

  /// Gives `files` contents that point into a copy of those ranges, in place of storing them.
  void add_copied(const PendingFiles& files, const StreamMoves& moves, Tree& tree, ContentStore& contents) const;

  /// Once `files` are stored, gives their contents to the other files that share them.
  void share_contents(const PendingFiles& files, Tree& tree);

 private:
  struct Stored {
    bool is_listed = false;
    format::ContentMark mark = format::ContentMark::unknown;
    ContentId id = 0;
  };

  struct Sharer {
    NodeId node;
    std::uint64_t content;
  };

  tree::Excludes excludes_;
  SpillPool& pool_;
  Archive last_archive_;
  Archive archive_;
  std::uint32_t generation_ = 0;
  std::uint32_t last_ = 0;
  SpillMap<std::uint64_t, Stored> stored_;  ///< By the content's number in the source.
  SpillArray<Sharer> sharers_;
};

}  // namespace vfarch::packing
