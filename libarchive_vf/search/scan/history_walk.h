#pragma once

#include "search/scan/file_list.h"

namespace vfarch::search {

/// list_files() for `all_generations` and for `follow_links`. A path's versions come oldest first. Those that plainly
/// only grew are joined already; Versions finds the others.
FileList walk_history(const read::Reader& reader, const SearchScope& scope, const SearchOptions& options);

}  // namespace vfarch::search
