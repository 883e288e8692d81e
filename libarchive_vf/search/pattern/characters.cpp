#include "search/pattern/characters.h"

#include <algorithm>
#include <array>
#include <cwctype>

#include "vfarch/error.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::search {
namespace {

/// Characters that have an upper case whose lower case is another character, from Unicode's case mappings.
constexpr std::array<char32_t, 28> kSecondLowerCases{
    0xb5,  0x131, 0x17f,  0x1c5,  0x1c8,  0x1cb,  0x1f2,  0x345,  0x3c2,  0x3d0,  0x3d1,  0x3d5,  0x3d6,  0x3f0,
    0x3f1, 0x3f5, 0x1c80, 0x1c81, 0x1c82, 0x1c83, 0x1c84, 0x1c85, 0x1c86, 0x1c87, 0x1c88, 0x1e9b, 0x1fbe, 0x3f2};

bool is_continuation(char byte) { return (byte & 0xc0) == 0x80; }

}  // namespace

locale_t character_locale(bool utf8) {
  static const auto bytes = newlocale(LC_ALL_MASK, "C", nullptr);
  if (!utf8) return bytes;
  static const auto characters = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (characters == nullptr) {
    throw Error(ErrorKind::io, "the locale C.UTF-8 is not installed; with LC_ALL=C, patterns match bytes");
  }
  return characters;
}

ByteSet ascii_class(std::string_view name) {
  const auto locale = character_locale(false);
  const wctype_t type = wctype_l(std::string(name).c_str(), locale);
  ByteSet members;
  for (wint_t byte = 0; type != 0 && byte < 0x80; ++byte) members[byte] = iswctype_l(byte, type, locale) != 0;
  return members;
}

const ByteSet& ascii_word() {
  static const ByteSet word = ascii_class("alnum").set('_');
  return word;
}

char32_t decode_utf8(std::string_view bytes) {
  if (bytes.size() == 1) return static_cast<unsigned char>(bytes[0]);
  char32_t character = bytes[0] & (0x7f >> bytes.size());
  for (const char byte : bytes.substr(1)) character = character << 6 | (byte & 0x3f);
  return character;
}

std::string encode_utf8(char32_t character) {
  if (character < 0x80) return {static_cast<char>(character)};
  std::string bytes(character < 0x800 ? 2 : character < 0x10000 ? 3 : 4, '\0');
  for (std::size_t i = bytes.size(); --i > 0; character >>= 6) bytes[i] = static_cast<char>(0x80 | (character & 0x3f));
  bytes[0] = static_cast<char>(0xff00 >> bytes.size() | character);
  return bytes;
}

std::vector<char32_t> other_cases(char32_t character, bool utf8) {
  const auto locale = character_locale(utf8);
  const char32_t upper = towupper_l(character, locale);
  std::vector<char32_t> others;
  const auto consider = [&](char32_t other) {
    if (other == character || std::ranges::count(others, other) != 0) return;
    if (other == upper || towupper_l(other, locale) == upper) others.push_back(other);
  };
  consider(upper);
  consider(towlower_l(upper, locale));
  if (utf8) std::ranges::for_each(kSecondLowerCases, consider);
  return others;
}

bool word_starts_at(std::string_view line, std::size_t offset, bool utf8) {
  if (offset == line.size()) return false;
  const std::size_t length = utf8 ? utf8_length(line.substr(offset)) : 1;
  if (length <= 1) return ascii_word()[static_cast<unsigned char>(line[offset])];
  return iswalnum_l(decode_utf8(line.substr(offset, length)), character_locale(true)) != 0;
}

bool word_ends_at(std::string_view line, std::size_t offset, bool utf8) {
  if (offset == 0) return false;
  std::size_t start = offset - 1;
  while (utf8 && start > 0 && offset - start < 4 && is_continuation(line[start])) --start;
  return (!utf8 || utf8_length(line.substr(start)) == offset - start) && word_starts_at(line, start, utf8);
}

}  // namespace vfarch::search
