#pragma once

#include <string>

#include "tree/restore/extraction.h"

namespace vfarch::tree {

// These follow no link, and enter no other filesystem. A path that cannot be removed is reported, and the others go.

/// Removes what the directory `path` holds and the archive's `directory` lacks, but for what is excluded and the
/// archive itself. With a `directory` of 0, the archive lacks everything. Returns whether all of that is gone.
bool remove_extra(Extraction& extraction, const std::string& path, InodeNumber directory);

/// Removes something of the extraction's own, with all that it holds, and tells nobody.
void remove_own(Extraction& extraction, const std::string& path);

}  // namespace vfarch::tree
