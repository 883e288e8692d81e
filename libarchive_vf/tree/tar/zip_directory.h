#pragma once

#include <string>
#include <vector>

#include "tree/tar/seekable_file.h"

namespace vfarch::tree {

/// What a zip's central directory says of a member, as far as libarchive does not pass it on.
struct ZipEntry {
  std::string name;          ///< Its bytes, undecoded.
  std::uint64_t offset = 0;  ///< Of its local header, from the zip's `origin`.
  std::uint64_t size = 0;
  std::uint32_t checksum = 0;
  std::uint32_t dos_time = 0;  ///< The date is in the high half.
  std::uint16_t method = 0;
  bool is_from_windows = false;  ///< Or DOS, or OS/2.
  bool is_encrypted = false;
  bool has_unicode_name = false;  ///< It is marked as UTF-8, or has a second name that is.
  bool has_unix_time = false;
};

struct ZipDirectory {
  std::vector<ZipEntry> entries;  ///< In the directory's order.
  std::uint64_t origin = 0;       ///< What its offsets count from. Bytes put before a finished zip move it.
  std::uint64_t comment = 0;      ///< Where the zip's comment starts in the file, after its last record.
  std::uint64_t end = 0;
};

/// Whether the file has a zip's last record near its end.
bool ends_like_zip(const SeekableFile& file);

/// Throws Error: damaged, or unsupported for one part of a split zip.
ZipDirectory read_zip_directory(const SeekableFile& file);

}  // namespace vfarch::tree
