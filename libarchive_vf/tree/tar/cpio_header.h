#pragma once

#include <optional>
#include <string_view>

#include "tree/member.h"

namespace vfarch::tree {

/// No layout's header is longer.
inline constexpr std::size_t kMaxCpioHeaderSize = 116;

/// The fixed fields of a cpio member. Its name follows, and then its data.
struct CpioHeader {
  std::size_t header_size = 0;
  std::size_t alignment = 1;  ///< Of the data, and of the next header.
  Metadata metadata;
  std::uint64_t device = 0;  ///< It and the inode number are cut to the width of their fields.
  std::uint64_t inode = 0;
  std::uint64_t links = 0;
  std::uint64_t name_size = 0;  ///< With its NUL.
  std::uint64_t size = 0;
  std::optional<std::uint32_t> checksum;  ///< The sum of the data's bytes.
  bool data_comes_once = false;           ///< With just one of a file's names. The others have size 0.
};

/// Reads any of the layouts: newc, crc, odc, afio's large one, and binary in either byte order. Nothing if `bytes` do
/// not start with a whole, well-formed header.
std::optional<CpioHeader> parse_cpio_header(std::string_view bytes);

}  // namespace vfarch::tree
