#pragma once

#include <bitset>
#include <clocale>
#include <string>
#include <string_view>
#include <vector>

namespace vfarch::search {

using ByteSet = std::bitset<256>;

/// The C library's locale for UTF-8 or for bytes, whatever the process's own is. Throws if the system has none.
locale_t character_locale(bool utf8);

/// The ASCII members of a POSIX class such as "alpha". None if there is no such class.
ByteSet ascii_class(std::string_view name);

/// Letters, digits and the underscore of ASCII.
const ByteSet& ascii_word();

/// `bytes` is one well-formed character.
char32_t decode_utf8(std::string_view bytes);
std::string encode_utf8(char32_t character);

/// The other characters that have the same upper case.
std::vector<char32_t> other_cases(char32_t character, bool utf8);

bool word_starts_at(std::string_view line, std::size_t offset, bool utf8);
bool word_ends_at(std::string_view line, std::size_t offset, bool utf8);

}  // namespace vfarch::search
