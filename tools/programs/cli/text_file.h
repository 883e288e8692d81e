#pragma once

#include <string>
#include <string_view>

/// Lists that an option names, which may come from any editor.
namespace vfarch::cli {

inline constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

/// All the bytes of a file, or for "-" of standard input. Throws Error.
std::string read_all(const std::string& path);

/// The wide encoding that a byte-order mark gives away, or else a first line end. Null for none.
const char* wide_encoding(std::string_view bytes);

}  // namespace vfarch::cli
