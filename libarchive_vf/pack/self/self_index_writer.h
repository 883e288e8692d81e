#pragma once

#include <cstdint>
#include <functional>

#include "format/index/self_index.h"
#include "vfarch/pack.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// For the reader through which an index is made: the catalog, and the segments that are being read.
inline constexpr std::uint64_t kIndexCacheSize = 16U << 20;

inline format::ShardMethod shard_method(SelfIndexMethod method) {
  return method == SelfIndexMethod::slp ? format::ShardMethod::slp : format::ShardMethod::esp;
}

struct SelfIndexJob {
  format::ShardMethod method = format::ShardMethod::slp;
  std::uint64_t memory = 0;        ///< A cap on the process's memory in bytes, or 0 for none.
  std::uint32_t shard_size = 0;    ///< In bytes of text; 0 chooses.
  bool checks_old_shards = false;  ///< Reads them whole, and builds the index anew if one is damaged.

  /// Both are called on the calling thread. Progress counts bytes of text.
  WarningHandler warn;
  std::function<void(std::uint64_t done, std::uint64_t total)> progress;
};

bool has_self_index(const ArchiveWriter& archive, format::ShardMethod method);

/// Throws a refused Error if the job's cap leaves no room for even a small shard, beside a catalog of so many inodes.
void check_memory(const SelfIndexJob& job, std::uint64_t inodes);

/// Writes the sections that make the index describe the last generation of `archive`, which `reader` has open. It
/// writes nothing if the index does so already.
void write_self_index(ArchiveWriter& archive, const read::Reader& reader, const SelfIndexJob& job);

}  // namespace vfarch::packing
