#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "tree/disk_entry.h"

namespace vfarch::packing {

/// Gives an inode on disk its *place*: a number that stands for it and its filesystem from one pack to the next. See
/// ReadHistory. For one thread.
class Places {
 public:
  /// `path` leads to the inode. 0 if change times prove nothing on its filesystem.
  std::uint32_t of(tree::FileIdentity identity, const std::string& path);

 private:
  std::map<std::uint64_t, std::optional<std::uint64_t>> filesystems_;  ///< What stands for each, by its device.
};

}  // namespace vfarch::packing
