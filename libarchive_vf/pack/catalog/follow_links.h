#pragma once

#include <functional>
#include <string>

#include "pack/catalog/tree.h"
#include "pack/plan/reporter.h"

namespace vfarch::packing {

/// Is told that the regular file at `path` is a copy of `original`.
using OnCopy = std::function<void(NodeId original, NodeId copy, const std::string& path)>;

/// Does what PackOptions::dereference asks, for an input that is not on disk: replaces each symbolic link below `top`
/// with a copy of what it leads to there. One that leads nowhere, out of `top`, or to a directory that holds it stays,
/// and is a problem. Pair the tree with an earlier one afterwards.
void follow_links(Tree& tree, NodeId top, Reporter& reporter, const OnCopy& on_copy = {});

}  // namespace vfarch::packing
