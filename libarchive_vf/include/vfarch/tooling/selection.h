#pragma once

#include <string>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

/// Archive::walk() over each of `paths`, or over the root if there are none. No path is visited twice, however they
/// overlap. One that is missing, or holds "..", is an Error before any visit.
void walk_selection(const Archive& archive, const std::vector<std::string>& paths, const Archive::PathVisitor& visit);

}  // namespace vfarch
