#pragma once

#include "search/scan/file_list.h"
#include "search/scan/tree_history.h"

namespace vfarch::search {

/// What a FileLister gives, on a tree in memory, which may hold several generations. A path's versions
/// come oldest first. Those that plainly only grew are joined already; Versions finds the others.
FileList walk_history(const read::Reader& reader, const TreeHistory& history, const SearchScope& scope,
                      const SearchOptions& options);

}  // namespace vfarch::search
