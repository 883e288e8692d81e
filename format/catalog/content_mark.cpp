#include "format/catalog/content_mark.h"

#include <array>
#include <utility>

namespace vfarch::format {
namespace {

using namespace std::string_view_literals;

/// UTF-32's little-endian mark starts with UTF-16's, so it comes first.
constexpr std::array<std::pair<std::string_view, ContentMark>, 10> kMagics = {{
    {"\x1F\x8B\x08", ContentMark::gzip},
    {"\x28\xB5\x2F\xFD", ContentMark::zstd},
    {"\xFD\x37\x7A\x58\x5A\x00"sv, ContentMark::xz},
    {"\x04\x22\x4D\x18", ContentMark::lz4},
    {kLegacyLz4Magic, ContentMark::lz4},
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

}  // namespace

bool is_skippable_frame(std::string_view start) {
  return start.size() >= 4 && (start[0] & 0xF0) == 0x50 && start.substr(1).starts_with("\x2A\x4D\x18");
}

ContentMark mark_of(std::string_view start) {
  for (const auto& [magic, mark] : kMagics) {
    if (start.starts_with(magic)) return mark;
  }
  return is_bzip2(start) ? ContentMark::bzip2 : is_skippable_frame(start) ? ContentMark::zstd : ContentMark::none;
}

}  // namespace vfarch::format
