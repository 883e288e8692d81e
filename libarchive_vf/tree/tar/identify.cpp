#include "tree/tar/identify.h"

#include <algorithm>

#include "format/catalog/content_mark.h"
#include "tree/tar/cpio_header.h"
#include "tree/tar/header_chain.h"

namespace vfarch::tree {
namespace {

using namespace std::string_view_literals;

/// A disc's descriptors take a sector each, from this offset on, and have their magic after one byte.
constexpr std::size_t kFirstDescriptor = 32768;
constexpr std::size_t kSectorSize = 2048;

struct Magic {
  std::size_t offset;
  std::string_view bytes;
  std::string_view format;
};

constexpr Magic kUnreadable[] = {
    {0, "Rar!\x1A\x07", "a RAR archive"},
    {0, "!<arch>\ndebian-binary", "a Debian package"},
    {0, "!<arch>\n", "an ar archive"},
    {0, "MSCF\0\0\0\0"sv, "a Microsoft cabinet (CAB)"},
    {0, "MSWIM\0"sv, "a Windows image (WIM)"},
    {0, "xar!", "a xar archive"},
    {2, "-lh", "an LHA archive"},
    {0, "\x60\xEA", "an ARJ archive"},
    {0, "7kSt", "a ZPAQ archive"},
    {0, "WARC/", "a WARC file"},
    {0, "hsqs", "a SquashFS image"},
    {0, "DWARFS", "a DwarFS image"},
    {0, "XFSB", "an XFS image"},
    {0, "QFI\xFB", "a QCOW disk image"},
    {0, "LUKS\xBA\xBE", "an encrypted LUKS volume"},
    {1024, "\xE2\xE1\xF5\xE0", "an EROFS image"},
    {1080, "\x53\xEF\x01\x00"sv, "an ext2, ext3 or ext4 image"},
    {1024, "H+\0\4"sv, "an HFS+ image"},
    {65600, "_BHRfS_M", "a Btrfs image"},
};

bool has_at(std::string_view start, std::size_t offset, std::string_view bytes) {
  return start.size() > offset && start.substr(offset).starts_with(bytes);
}

bool starts_with_any(std::string_view start, std::initializer_list<std::string_view> magics) {
  return std::ranges::any_of(magics, [&](std::string_view magic) { return start.starts_with(magic); });
}

bool starts_with_executable(std::string_view start) { return starts_with_any(start, {"#!", "MZ", "\177ELF"}); }

}  // namespace

Container identify(std::string_view start) {
  // A tar starts with a name, which could look like any magic.
  if (is_tar_header(start)) return Container::tar;
  if (format::is_compressed(format::mark_of(start))) return Container::compressed;
  if (parse_cpio_header(start)) return Container::cpio;
  if (starts_with_any(start, {"PK\3\4", "PK\5\6", "PK\6\6", "PK\7\x08", "PK00PK"})) return Container::zip;
  if (start.starts_with(k7zMagic)) return Container::seven_zip;
  if (has_at(start, kFirstDescriptor + 1, "CD001")) return Container::iso;
  // An empty tar is only zeros, but many filesystems start with zeros too.
  return is_zero_block(start) && !name_of_format(start) ? Container::tar : Container::unknown;
}

bool is_other_compression(std::string_view start) {
  // lzma with an unusual header, rpm, lzop, lrzip, grzip, and uuencode after any text.
  return starts_with_any(start, {"\x5D\0\0"sv, "\x5E\0\0"sv, "\xED\xAB\xEE\xDB", "\x89LZO", "LRZI", "GRZipII", "begin ",
                                 "begin-base64 "}) ||
         (start.find("\nbegin ") != std::string_view::npos && start.find('\0') == std::string_view::npos);
}

std::optional<std::string_view> name_of_format(std::string_view start) {
  for (const auto& [offset, bytes, format] : kUnreadable) {
    if (has_at(start, offset, bytes)) return format;
  }
  if (has_udf(start)) return "a UDF image";
  if (has_at(start, 510, "\x55\xAA")) return "a disk image, or a FAT or NTFS filesystem";
  return std::nullopt;
}

bool has_udf(std::string_view start) {
  for (std::size_t offset = kFirstDescriptor; offset < start.size(); offset += kSectorSize) {
    if (has_at(start, offset, "\0NSR0"sv)) return true;
  }
  return false;
}

bool is_program(std::string_view start) {
  return starts_with_executable(start) || start.find('\0') == std::string_view::npos;
}

bool may_hold_zip(std::string_view start) {
  return starts_with_executable(start) || start.find("PK\3\4") != std::string_view::npos;
}

}  // namespace vfarch::tree
