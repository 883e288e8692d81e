#pragma once

#include "format/catalog/read_times.h"
#include "pack/catalog/tree.h"
#include "read/reader.h"

namespace vfarch::packing {

/// Knows when earlier appends last saw each file on disk, and records that for this one.
class ReadHistory {
 public:
  /// Make it before any input is looked at: now is the pack's start. `base` is null for a new archive.
  ReadHistory(const read::Reader* base, const Settings& settings);

  /// When the latest pack on record started, or 0.
  std::uint64_t last_start() const;

  /// Whether a file on disk is known to be the one that its node's earlier version was read from, and not to have
  /// changed since. `change_time` is in nanoseconds since 1970.
  bool vouches_for(const Node& file, std::uint64_t change_time) const;

  /// Writes the section for a generation of `inode_count` inodes. `seen` are the nodes of `input` that it has, in the
  /// order of their numbers.
  void write(ArchiveWriter& writer, const Tree& input, const SpillArray<NodeId>& seen, std::uint64_t inode_count) const;

 private:
  format::ReadTimes earlier_;
  std::uint64_t start_;
  bool records_;
};

}  // namespace vfarch::packing
