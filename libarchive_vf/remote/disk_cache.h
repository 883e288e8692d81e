#pragma once

// Keeps the fetched blocks of one archive on disk. Each megabyte of the archive, a chunk, has a sparse
// file: a table with a checksum for each of its blocks, and then the blocks. A block is there if it matches its
// checksum, which also covers its stage (see CacheRecord) and the offset. So a torn write, a power cut or a damaged
// file only makes blocks missing, and they are fetched again.

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "remote/blocks.h"
#include "remote/cache_record.h"

namespace vfarch::remote {

/// Ranges are whole blocks. Thread-safe.
class DiskCache {
 public:
  DiskCache(CacheDirectory directory, std::vector<CacheRecord::Stage> stages)
      : directory_(std::move(directory)), stages_(std::move(stages)) {}

  const CacheDirectory& directory() const { return directory_; }

  /// By the tables alone, so load() may yet find a block damaged.
  bool has(Range range) const;

  /// Fills in the blocks that it has, and returns the ranges that it lacks. Those that lie close are joined.
  std::vector<Range> load(std::uint64_t offset, std::span<char> out) const;

  void save(std::uint64_t offset, std::string_view bytes) const;

 private:
  std::string file_of(std::uint64_t offset) const;
  std::uint64_t checksum(std::uint64_t offset, std::string_view block) const;

  CacheDirectory directory_;
  std::vector<CacheRecord::Stage> stages_;
};

}  // namespace vfarch::remote
