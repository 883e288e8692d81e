#pragma once

#include <memory>

#include "format/index/paged_arrays.h"
#include "search/self/shard_search.h"

namespace vfarch::search {

/// `directory` stands at the arrays that add_esp_layout() wrote.
std::unique_ptr<ShardSearch> open_esp_search(format::Directory& directory);

}  // namespace vfarch::search
