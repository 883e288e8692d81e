#pragma once

#include <string>
#include <vector>

namespace vfarch::commands {

/// The strings in a file, or for "-" on standard input: one a line, or with `null` each ended by a NUL. Only line ends
/// and a byte-order mark are removed, and the mark's encoding becomes UTF-8. An empty string is an Error.
std::vector<std::string> read_string_list(const std::string& path, bool null);

}  // namespace vfarch::commands
