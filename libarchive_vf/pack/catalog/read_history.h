#pragma once

#include <map>

#include "format/catalog/read_times.h"
#include "pack/catalog/tree.h"
#include "pack/plan/reporter.h"

namespace vfarch::packing {

/// Knows when earlier appends last read each file from disk, and where, and records that for this one. For one thread.
class ReadHistory {
 public:
  /// Make it before any input is looked at: now is the pack's start.
  ReadHistory(ArchiveWriter& writer, const Settings& settings, const Reporter& reporter);

  /// Whether a file on disk is known to be the one that its node's earlier version was read from, and not to have
  /// changed since. `change_time` is in nanoseconds since 1970.
  bool vouches_for(const Node& file, std::uint64_t change_time);

  /// Writes the sections for the generation. `seen` are the nodes of `input` that it has, in the order of their
  /// numbers.
  void write(const Tree& input, const SpillArray<NodeId>& seen);

 private:
  /// Empty if it is missing or damaged.
  format::ReadTimes load(std::uint64_t identity);

  /// A block as the previous generation left it. The reference lasts until the next call.
  const format::ReadTimes& block(std::uint64_t identity);

  void write_block(std::uint64_t identity, std::span<const Node> files);

  ArchiveWriter& writer_;
  const Reporter& reporter_;
  const std::uint64_t start_;
  const bool records_;
  bool has_warned_ = false;
  /// The generation that the blocks describe, or 0 if they describe none.
  std::uint32_t described_ = 0;
  std::map<std::uint64_t, format::ReadTimes> loaded_;  ///< By identity.
};

}  // namespace vfarch::packing
