#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// Reading the text files that options name, such as lists of paths or patterns, which may come from any editor.
namespace vfarch::cli {

inline constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

/// All the bytes of a file, or for "-" of standard input. Throws Error.
std::string read_all(const std::string& path);

/// From now on read_all() takes a file from `files` if that has its path, and otherwise adds it there. Null ends that.
using SavedFiles = std::map<std::string, std::string>;
void save_files_in(SavedFiles* files);

/// The name of the UTF-16 or UTF-32 encoding that the bytes are in, judged by a byte-order mark or else by the first
/// line end. Null if they are in neither.
const char* wide_encoding(std::string_view bytes);

/// Nothing if the bytes are not valid in that encoding.
std::optional<std::string> to_utf8(std::string bytes, const char* encoding);

/// The lines that are not empty, converted if the file is in UTF-16 or UTF-32. They keep any byte-order mark, and the
/// carriage return before a newline. A NUL is an Error, whose message ends with `advice`.
std::vector<std::string> read_lines(const std::string& path, std::string_view advice);

}  // namespace vfarch::cli
