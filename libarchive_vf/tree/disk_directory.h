#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace vfarch::tree {

/// Up to `most` of the names in the directory that `descriptor` points to, in no order, without "." and "..".
std::vector<std::string> list_directory(int descriptor, const std::string& shown, std::size_t most = SIZE_MAX);

}  // namespace vfarch::tree
