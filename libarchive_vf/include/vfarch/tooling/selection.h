#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

/// A path without "." and needless slashes. One that holds ".." is an Error.
std::string normalise_path(const std::string& given);

/// What is at a path, if anything. Unlike Archive::resolve(), it follows no link at all.
std::optional<Stat> find_path(const Archive& archive, std::string_view path);

/// Archive::walk() over each of `paths`, or over the root if there are none. No path is visited twice, however they
/// overlap. One that is missing, or holds "..", is an Error before any visit.
void walk_selection(const Archive& archive, const std::vector<std::string>& paths, const Archive::PathVisitor& visit);

}  // namespace vfarch
