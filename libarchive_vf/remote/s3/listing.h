#pragma once

#include <string>
#include <vector>

namespace vfarch::remote::s3 {

/// The URLs of the objects whose keys match the glob in an s3:// URL, sorted. As in a shell, no wildcard matches a
/// slash. A URL without wildcards stands for itself, so it needs no right to list. Throws Error.
std::vector<std::string> expand(const std::string& glob);

}  // namespace vfarch::remote::s3
