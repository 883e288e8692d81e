#pragma once

#include <functional>

#include "search/scan/search_plan.h"
#include "vfarch/search.h"

namespace vfarch::search {

/// Limits files of a plan to parts, or narrows the parts that a window has given them.
using FileLimiter = std::function<void(SearchPlan&)>;

/// vfarch::find_lines(), with a budget in bytes for the lines that have been found and not yet reported.
void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers, std::size_t budget, const FileLimiter& limit_files = {});

}  // namespace vfarch::search
