#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace vfarch::io {

/// The names in a path, without "." and empty ones. They point into `path`.
std::vector<std::string_view> split_path(std::string_view path);

/// "a/b", or just "b" where `parent` is empty.
std::string join_path(std::string_view parent, std::string_view name);

// These take a path within a tree: relative, with single slashes and no "." or "..". The root's is "".
std::string_view parent_of(std::string_view path);
std::string_view last_name(std::string_view path);
inline std::string name_of(std::string_view path) { return std::string(last_name(path)); }

/// Whether `path` is `directory` or lies below it.
bool is_within(std::string_view path, std::string_view directory);

}  // namespace vfarch::io
