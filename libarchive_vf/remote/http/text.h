#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace vfarch::remote {

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);

/// Of decimal digits and nothing else.
std::optional<std::uint64_t> to_number(std::string_view text);

/// Whether it is short, and has only letters, digits and dashes. Only such words of a server go into a message or the
/// name of a host.
bool is_plain_word(std::string_view text);

/// Escapes all but letters, digits and "-._~", and the slash if it is to be kept.
std::string percent_encode(std::string_view text, bool keep_slash = false);
std::string percent_decode(std::string_view text);

/// The first of these variables that is set and not empty, or else "".
std::string environment(std::initializer_list<const char*> names);

/// For paths that are used later, when a daemon has left its directory. "~/" is the home directory, and "" stays "".
std::string absolute_path(const std::string& path);

/// A small file of settings or secrets, less any byte order mark. Throws Error, unless it is missing and may be.
std::string read_text(const std::string& path, bool may_be_missing = false);

}  // namespace vfarch::remote
