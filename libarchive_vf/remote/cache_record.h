#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "remote/cache_directory.h"
#include "remote/version.h"

namespace vfarch::remote {

/// What the cache on disk knows of the archive at one URL: the version that was seen last, and the earlier versions
/// that it continues. A block is filed under the first version that had all of it. So an append keeps every block, and
/// two different appends to one archive share only what they have in common.
struct CacheRecord {
  struct Stage {
    std::uint64_t end = 0;   ///< The bytes before this were in some version,
    std::uint64_t seed = 0;  ///< which this stands for in the checksums of blocks.

    bool operator==(const Stage&) const = default;
  };

  /// For a version that continues none. `identity` names the archive, and is stored only within digests.
  static CacheRecord first(const std::string& identity, const Version& version);

  /// For a version that has this one's marks.
  CacheRecord continued(const std::string& identity, const Version& later) const;

  /// Nothing if there is none, or it is damaged.
  static std::optional<CacheRecord> load(const CacheDirectory& directory, const std::string& identity);
  void save(const CacheDirectory& directory, const std::string& identity) const;

  bool operator==(const CacheRecord&) const = default;

  Version version;
  std::vector<Stage> stages;  ///< Never empty. Their ends do not fall, and the last is the version's size.
  Marks marks;                ///< Of the version, or of an earlier stage.
};

}  // namespace vfarch::remote
