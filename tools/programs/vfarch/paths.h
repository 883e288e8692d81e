#pragma once

#include <span>
#include <string>
#include <string_view>

#include "vfarch/archive.h"

namespace vfarch::commands {

/// Throws for the first of `paths` that the archive lacks, with advice on what was probably meant. Where nothing in
/// the path gives that away, the advice is `otherwise`, or how to list the archive.
void require_paths(const Archive& archive, std::span<const std::string> paths, std::string_view otherwise = "",
                   std::string_view for_globs = "give a directory or whole names");

}  // namespace vfarch::commands
