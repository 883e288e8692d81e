#pragma once

// One pack in steps that different machines can do. The *plan* cuts the sources into *shards*, each shard is packed
// by itself, and the shards are *joined*. The steps meet in a folder that all can reach: a path, or an s3:// prefix.
// Each step may be run again, and the archive's bytes do not depend on where or in what order they ran.

#include <cstdint>
#include <string>
#include <vector>

#include "vfarch/pack.h"

namespace vfarch {

/// Every step gets the same job, but for the threads and the handlers. Paths must lead to the same files everywhere.
struct ShardedPack {
  PathsInput input;
  std::string output;
  std::string folder;
  PackOptions options;
  std::uint32_t shard_count = 0;  ///< 0 chooses.
};

struct ShardPlan {
  std::uint32_t token = 0;           ///< Tells this plan from another job's in the same folder.
  std::vector<std::uint64_t> sizes;  ///< The bytes of each shard's files.
  std::uint64_t problems = 0;        ///< As in PackSummary.
};

/// Lists the sources, cuts them and trains the dictionaries. If the folder has the plan of an unfinished run of the
/// job, it keeps that one's cuts and dictionaries, so that its shards can serve again.
ShardPlan plan_shards(const ShardedPack& job);

struct ShardSummary {
  bool was_reused = false;
  std::uint64_t problems = 0;
};

/// Does nothing if the folder has that shard whole, of files that have not changed since.
ShardSummary pack_shard(const ShardedPack& job, std::uint32_t token, std::uint32_t number);

/// Writes the output.
PackSummary join_shards(const ShardedPack& job, std::uint32_t token);

/// Removes what the steps have put into the folder, and the folder if it is then empty.
void remove_shards(const ShardedPack& job);

}  // namespace vfarch
