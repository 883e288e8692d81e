#pragma once

// Finds where two generations of one archive may differ, without walking either tree.
//
// An append writes only the pages of a table whose records change, and shares the others. So the records that differ
// all lie in the leaves that only one generation has. A changed entry gives a name at once, and a changed directory
// knows its own name and parent. A changed file does not, so one pass over the bare entries finds the names of all such
// files.

#include <functional>
#include <map>
#include <set>
#include <string>

#include "vfarch/archive.h"

namespace vfarch::tree {

/// By directory, the names at or below which something may differ.
using ChangedNames = std::map<InodeNumber, std::set<std::string, std::less<>>>;

/// In a directory that has the same inode in both generations, every other name is the same in both, with all below it.
ChangedNames changed_names(const Archive& first, const Archive& second);

}  // namespace vfarch::tree
