#pragma once

#include <set>

#include "derive/shards/shard_folder.h"

namespace vfarch::packing {

/// What a file counts for when shards are made alike. Opening it takes as long as packing a few kilobytes.
inline std::uint64_t weight_of(std::uint64_t bytes) { return bytes + 2048; }

/// Takes files in order, cuts them into shards, and writes each shard's list into the plan.
class ShardCutter {
 public:
  /// Each shard is to weigh `target`. With `earlier` shards, it cuts where they start, and elsewhere only a shard that
  /// has doubled: a file that changes then changes no other shard than its own.
  ShardCutter(ArchiveWriter& plan, Outline& outline, std::uint64_t target, std::span<const Outline::Shard> earlier);

  /// `item` is a whole file, with `data_size` bytes outside its holes. It may be cut if it is a quarter of a shard.
  void add(ShardItem item, std::uint64_t data_size);

  /// Returns the bytes of each shard's files.
  std::vector<std::uint64_t> finish();

 private:
  void put(const ShardItem& item);
  void write_list();
  void close();

  ArchiveWriter& plan_;
  Outline& outline_;
  std::uint64_t limit_;
  std::set<std::pair<std::string, std::uint64_t>> cuts_;
  std::vector<std::uint64_t> sizes_;

  // Of the open shard.
  bool is_open_ = false;
  std::uint64_t weight_ = 0;
  std::string list_;
  std::uint32_t lists_written_ = 0;
};

}  // namespace vfarch::packing
