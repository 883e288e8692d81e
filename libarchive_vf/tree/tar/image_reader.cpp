#include "tree/tar/image_reader.h"

#include <archive.h>
#include <fmt/format.h>

#include "format/bytes.h"
#include "tree/tar/identify.h"
#include "tree/tar/libarchive_reader.h"

namespace vfarch::tree {
namespace {

template <class Number>
Number number_at(const SeekableFile& file, std::uint64_t offset) {
  std::string bytes = file.read(offset, sizeof(Number));
  bytes.resize(sizeof(Number));
  return format::load<Number>(bytes.data());
}

/// `size` is what the file says that it has.
void read_members(const SeekableFile& file, std::uint64_t size, std::string_view format, int (*support)(archive*),
                  MemberSink& sink) {
  if (size > file.size()) {
    throw Error(ErrorKind::damaged,
                fmt::format("{}: truncated, or one volume of several: the {} has {} of its {} bytes", file.name(),
                            format, file.size(), size));
  }
  const ThreadLocale locale("C.UTF-8");  // 7z and Joliet have names in UTF-16.
  LibarchiveReader reader(file.name(), support);
  reader.open(file, 0, file.size());
  while (archive_entry* const entry = reader.next()) reader.give(entry, sink);
  file.report_bytes_after(size, format, sink);
}

}  // namespace

void read_7z(const SeekableFile& file, MemberSink& sink) {
  // The first header gives the offset, counted from its own end, and the size of the last.
  constexpr std::uint64_t kFirstHeaderSize = 32;
  const std::uint64_t size = kFirstHeaderSize + number_at<std::uint64_t>(file, 12) + number_at<std::uint64_t>(file, 20);
  read_members(file, size, "7z file", archive_read_support_format_7zip, sink);
}

void read_iso(const SeekableFile& file, MemberSink& sink) {
  // The first volume descriptor gives the number of blocks, and their size.
  constexpr std::uint64_t kDescriptor = 32768;
  const std::uint64_t blocks = number_at<std::uint32_t>(file, kDescriptor + 80);
  const std::uint64_t size = blocks * number_at<std::uint16_t>(file, kDescriptor + 128);
  read_members(file, size, "ISO image", archive_read_support_format_iso9660, sink);
  if (has_udf(file.read(0, kIdentifiedBytes))) {
    sink.problem(file.name() + ": only its ISO 9660 tree is packed, and its UDF tree may hold more; mount it to see");
  }
}

}  // namespace vfarch::tree
