#pragma once

#include <string>
#include <vector>

namespace vfarch::cli {

/// The archives that a value of --archives names, in byte order. Throws an Error if there are none, or if a directory
/// on the way cannot be read.
std::vector<std::string> expand_archive_glob(const std::string& pattern);

}  // namespace vfarch::cli
