#pragma once

#include "tree/tree_view.h"

namespace vfarch::tree {

/// `disk` as `vfpack --decompress` would have stored it in `archive`, which must outlive the view. A compressed file
/// stands for what it holds if the archive has the name without the suffix and not the one with it, and no other file
/// has that name.
std::unique_ptr<TreeView> view_decompressed(std::unique_ptr<TreeView> disk, const Archive& archive);

}  // namespace vfarch::tree
