#pragma once

#include <span>

#include "vfarch/search.h"
#include "vfarch/tooling/follow.h"

namespace vfarch {

// Searching files that still grow. A search of all of them, and then one of each generation's additions, gives every
// line once, context too. A last line that has not ended is left for the search after the one in which it ends.

/// find_lines(), but for such last lines.
void find_ended_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                      const SearchHandlers& handlers);

/// The same in what has been added. The scope's paths are only where its filter starts to be asked.
void find_added_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                      const SearchHandlers& handlers, std::span<const Addition> additions);

}  // namespace vfarch
