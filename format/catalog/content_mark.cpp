#include "format/catalog/content_mark.h"

#include <array>
#include <bit>
#include <utility>

#include "format/base/bytes.h"

namespace vfarch::format {
namespace {

using namespace std::string_view_literals;

/// UTF-32's little-endian mark starts with UTF-16's, so it comes first.
constexpr std::array<std::pair<std::string_view, ContentMark>, 12> kMagics = {{
    {"\x1F\x8B\x08", ContentMark::gzip},
    {"\x28\xB5\x2F\xFD", ContentMark::zstd},
    {"\xFD\x37\x7A\x58\x5A\x00"sv, ContentMark::xz},
    {"\x04\x22\x4D\x18", ContentMark::lz4},
    {kLegacyLz4Magic, ContentMark::lz4},
    {"LZIP\x01", ContentMark::lzip},
    {"LZIP\x00"sv, ContentMark::lzip},
    {"\xEF\xBB\xBF", ContentMark::utf8},
    {"\xFF\xFE\x00\x00"sv, ContentMark::utf32le},
    {"\x00\x00\xFE\xFF"sv, ContentMark::utf32be},
    {"\xFF\xFE", ContentMark::utf16le},
    {"\xFE\xFF", ContentMark::utf16be},
}};

/// A text could start with "BZh9", so the magic of the first block, or of the end, must follow.
bool is_bzip2(std::string_view start) {
  if (start.size() < kMarkedBytes || !start.starts_with("BZh") || start[3] < '1' || start[3] > '9') return false;
  return start.substr(4).starts_with("1AY&SY") || start.substr(4).starts_with("\x17\x72\x45\x38\x50\x90");
}

/// The third byte has the width of the widest code, and a flag in its top bit.
bool is_compress(std::string_view start) {
  return start.size() >= 3 && start.starts_with("\x1F\x9D") && (start[2] & 0x7F) >= 9 && (start[2] & 0x7F) <= 16;
}

/// The format has no magic, so its header must be a likely one: the usual model, a window of a round size, and a
/// length that is unknown or below 256 GiB.
bool is_lzma(std::string_view start) {
  if (start.size() < kMarkedBytes || start[0] != '\x5D') return false;
  const auto window = load<std::uint32_t>(&start[1]);
  return window >= 4096 && window >> std::countr_zero(window) <= 3 &&
         (start.substr(5).starts_with("\xFF\xFF\xFF\xFF\xFF") || (start[9] & 0xC0) == 0);
}

}  // namespace

bool is_skippable_frame(std::string_view start) {
  return start.size() >= 4 && (start[0] & 0xF0) == 0x50 && start.substr(1).starts_with("\x2A\x4D\x18");
}

ContentMark mark_of(std::string_view start) {
  for (const auto& [magic, mark] : kMagics) {
    if (start.starts_with(magic)) return mark;
  }
  if (is_compress(start)) return ContentMark::compress;
  if (is_lzma(start)) return ContentMark::lzma;
  return is_bzip2(start) ? ContentMark::bzip2 : is_skippable_frame(start) ? ContentMark::zstd : ContentMark::none;
}

}  // namespace vfarch::format
