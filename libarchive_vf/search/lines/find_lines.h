#pragma once

#include "vfarch/search.h"

namespace vfarch::search {

/// vfarch::find_lines(), with a budget in bytes for the lines that have been found and not yet reported.
void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers, std::size_t budget);

}  // namespace vfarch::search
