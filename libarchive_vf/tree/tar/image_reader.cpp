#include "tree/tar/image_reader.h"

#include <archive.h>
#include <fmt/format.h>

#include "format/base/bytes.h"
#include "tree/tar/identify.h"
#include "tree/tar/libarchive_reader.h"

namespace vfarch::tree {
namespace {

/// A 7z file's first header: the magic, a version, a checksum of the rest, and then the last header's offset (counted
/// from the end of this one), size and checksum.
constexpr std::size_t k7zHeaderSize = 32;

template <class Number>
Number number_at(const SeekableFile& file, std::uint64_t offset) {
  std::string bytes = file.read(offset, sizeof(Number));
  bytes.resize(sizeof(Number));
  return format::load<Number>(bytes.data());
}

/// Its members lie from `start` on, and it says that they end at `size`.
void read_members(const SeekableFile& file, std::uint64_t start, std::uint64_t size, std::string_view format,
                  int (*support)(archive*), MemberSink& sink) {
  if (size > file.size()) {
    throw Error(ErrorKind::damaged,
                fmt::format("{}: truncated, or one volume of several: the {} has {} of its {} bytes", file.name(),
                            format, file.size(), size));
  }
  const ThreadLocale locale("C.UTF-8");  // 7z and Joliet have names in UTF-16.
  LibarchiveReader reader(file.name(), support);
  reader.open(file, start, file.size());
  while (archive_entry* const entry = reader.next()) reader.give(entry, sink);
  file.report_bytes_after(size, format, sink);
}

}  // namespace

std::optional<std::uint64_t> find_7z(const SeekableFile& file) {
  constexpr std::size_t kLongestLauncher = 4U << 20;
  const std::string bytes = file.read(0, kLongestLauncher);
  // A launcher has the magic among its own constants, but not with the checksum of what follows.
  for (std::size_t at = 0; (at = bytes.find(k7zMagic, at)) != std::string::npos; ++at) {
    const std::string_view header = std::string_view(bytes).substr(at, k7zHeaderSize);
    if (header.size() < k7zHeaderSize) break;
    if (format::load<std::uint32_t>(&header[8]) == format::checksum(header.substr(12))) return at;
  }
  return std::nullopt;
}

void read_7z(const SeekableFile& file, std::uint64_t start, MemberSink& sink) {
  if (start != 0) file.report_bytes_before(start, "7z file", sink);
  const std::uint64_t size =
      start + k7zHeaderSize + number_at<std::uint64_t>(file, start + 12) + number_at<std::uint64_t>(file, start + 20);
  read_members(file, start, size, "7z file", archive_read_support_format_7zip, sink);
}

void read_iso(const SeekableFile& file, MemberSink& sink) {
  // The first volume descriptor gives the number of blocks, and their size.
  constexpr std::uint64_t kDescriptor = 32768;
  const std::uint64_t blocks = number_at<std::uint32_t>(file, kDescriptor + 80);
  const std::uint64_t size = blocks * number_at<std::uint16_t>(file, kDescriptor + 128);
  read_members(file, 0, size, "ISO image", archive_read_support_format_iso9660, sink);
  if (has_udf(file.read(0, kIdentifiedBytes))) {
    sink.problem(file.name() + ": only its ISO 9660 tree is packed, and its UDF tree may hold more; mount it to see");
  }
}

}  // namespace vfarch::tree
