#pragma once

// Keeps the fetched blocks of one version of one archive on disk. Each megabyte of the archive, a chunk, has a sparse
// file: a table with a checksum for each of its blocks, and then the blocks. A block is there if it matches its
// checksum, which also covers the version and the offset. So a torn write, a power cut or a damaged file only makes
// blocks missing, and they are fetched again.

#include <span>
#include <string>

#include "remote/blocks.h"
#include "remote/cache_directory.h"

namespace vfarch::remote {

/// Ranges are whole blocks. Thread-safe.
class DiskCache {
 public:
  /// `identity` names the archive, and `version` its bytes. Neither is stored but as a digest.
  DiskCache(CacheDirectory directory, const std::string& identity, const std::string& version);

  /// Whether some version of the archive has been cached, and so is likely to be there.
  static bool has_seen(const CacheDirectory& directory, const std::string& identity);

  /// By the tables alone, so load() may yet find a block damaged.
  bool has(Range range) const;

  /// Fills in the blocks that it has, and returns the range from the first that it lacks to the last.
  Range load(std::uint64_t offset, std::span<char> out) const;

  void save(std::uint64_t offset, std::string_view bytes) const;

 private:
  std::string file_of(std::uint64_t offset) const;
  std::uint64_t checksum(std::uint64_t offset, std::string_view block) const;

  CacheDirectory directory_;
  std::string key_;
  std::uint64_t seed_;
};

}  // namespace vfarch::remote
