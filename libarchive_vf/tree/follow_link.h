#pragma once

#include <string>

#include "tree/disk_entry.h"

namespace vfarch::tree {

/// What the symbolic link at `path` leads to. Throws an Error that names it if it leads nowhere, or to a directory that
/// holds the way to it, since a walk through that would never end.
DiskEntry follow_link(const std::string& path);

}  // namespace vfarch::tree
