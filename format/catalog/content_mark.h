#pragma once

#include <cstdint>
#include <string_view>

namespace vfarch::format {

/// What a file's first bytes say it is. The packer records it in the inode, so that a search can tell which files need
/// decoding without reading the start of each. The values are those of the format.
enum class ContentMark : std::uint8_t {
  unknown = 0,  ///< The writer did not look.
  none = 1,
  gzip = 2,
  zstd = 3,
  xz = 4,
  bzip2 = 5,
  lz4 = 6,
  utf8 = 7,  ///< This and the next four are byte-order marks.
  utf16le = 8,
  utf16be = 9,
  utf32le = 10,
  utf32be = 11,
  compress = 12,
  lzma = 13,
  lzip = 14,
};

/// How many of a file's first bytes decide its mark.
inline constexpr std::size_t kMarkedBytes = 10;

/// `start` has at least kMarkedBytes, or is the whole file. The result is never `unknown`.
ContentMark mark_of(std::string_view start);

inline bool is_compressed(ContentMark mark) {
  return (mark >= ContentMark::gzip && mark <= ContentMark::lz4) || mark >= ContentMark::compress;
}

/// Whether `start` begins a frame that zstd and lz4 both skip: a magic, a size of 32 bits, and that many bytes.
bool is_skippable_frame(std::string_view start);

inline constexpr std::string_view kLegacyLz4Magic = "\x02\x21\x4C\x18";

}  // namespace vfarch::format
