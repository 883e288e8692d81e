#pragma once

#include <string>
#include <vector>

namespace vfarch::cli {

/// The names in a file, or in standard input for "-". With `null` they are exactly the bytes between NULs. Otherwise
/// they are lines as people save them: in UTF-8, UTF-16 or UTF-32, with any line ends and with blank lines. A name that
/// does not exist as written is taken without spaces and quotes around it, with slashes for backslashes, and
/// from Windows-1252, if it exists so.
std::vector<std::string> read_name_list(const std::string& path, bool null);

}  // namespace vfarch::cli
