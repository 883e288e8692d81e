#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace vfarch::io {

/// The names in a path, without "." and empty ones. They point into `path`.
std::vector<std::string_view> split_path(std::string_view path);

/// "a/b", or just "b" where `parent` is empty.
std::string join_path(std::string_view parent, std::string_view name);

}  // namespace vfarch::io
