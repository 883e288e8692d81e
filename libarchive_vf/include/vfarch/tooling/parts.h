#pragma once

// A search in parts that different machines can do. A part is a run of files in the order of a walk, so the parts'
// answers, one after the other, are the whole search's.

#include <string>
#include <vector>

#include "vfarch/search.h"

namespace vfarch {

/// Where to cut what is below `path` into parts of like size: the paths of the files that start the second and each
/// later part. There are about `wanted` parts, but none is tiny, and only a single file makes one huge.
std::vector<std::string> cut_into_parts(const Archive& archive, const std::string& path, std::uint64_t wanted);

/// Leaves in `scope` the files from the path `from` on, and before the path `to`. An empty one is no limit.
void limit_to_part(SearchScope& scope, const std::string& from, const std::string& to);

}  // namespace vfarch
