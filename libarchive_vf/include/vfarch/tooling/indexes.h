#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/pack.h"

namespace vfarch {

/// As in vfarch/search.h, with other keys than the environment's.
std::uint64_t add_search_index(const std::string& archive_path, unsigned threads, const WarningHandler& warn,
                               const Keys& keys);

struct SelfIndexOptions {
  SelfIndexMethod method = SelfIndexMethod::slp;
  unsigned threads = 0;      ///< 0 is one for each core. The index's bytes do not depend on it.
  std::uint64_t memory = 0;  ///< A cap on the process's memory in bytes, or 0 for none.

  /// Both are called on the calling thread.
  WarningHandler warn;
  std::function<void(std::uint64_t bytes_done, std::uint64_t bytes_total)> progress;

  Keys keys = {};
};

/// Gives the newest generation a self-index, or completes or mends the one that it has. Generations keep their
/// numbers. Returns the number of bytes written.
std::uint64_t add_self_index(const std::string& archive_path, const SelfIndexOptions& options);

struct IndexUsage {
  std::string_view name;  ///< "gram", "slp" or "esp".
  std::uint64_t bytes = 0;
  bool is_usable = true;  ///< False for a self-index that is damaged, or describes an earlier generation.
};

/// The indexes of the open generation.
std::vector<IndexUsage> index_usage(const Archive& archive);

}  // namespace vfarch
