#pragma once

#include <functional>

#include "pack/catalog/tree.h"
#include "read/catalog/catalog.h"

namespace vfarch::packing {

/// Whether a path is left out of a copy, with all that is below it.
using Omits = std::function<bool(const std::string& path, const format::InodeRecord& inode)>;

/// Paths are those in the catalog.
struct LoadHandlers {
  Omits omits;  ///< It may be empty.

  /// Told of each regular file once, with its first path.
  std::function<void(NodeId file, const std::string& path, const format::InodeRecord& record)> file;

  /// Asked where the tree has a path already, and returns whether `record` takes the place of `present`. Two
  /// directories are united, and the answer only chooses their metadata. If it is empty, the answer is yes.
  std::function<bool(NodeId present, const std::string& path, const format::InodeRecord& record)> replaces;
};

/// Puts the catalog's generation into `tree`, with `top`, a directory, as its root.
void load_catalog(const read::Catalog& catalog, Tree& tree, NodeId top, const LoadHandlers& handlers);

}  // namespace vfarch::packing
