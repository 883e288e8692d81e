// libarchive reads a zip's members, in the order in which they lie in the file. It does not tell which system made a
// name, and so the directory is read here too, and its entries are put in that same order.

#include "tree/tar/zip_reader.h"

#include <algorithm>
#include <ctime>

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

#include "tree/tar/libarchive_reader.h"
#include "tree/tar/unzip_program.h"
#include "tree/tar/zip_names.h"

namespace vfarch::tree {
namespace {

std::time_t as_utc(std::uint32_t dos_time) {
  const auto bits = [&](int first, int count) { return static_cast<int>(dos_time >> first & ((1U << count) - 1)); };
  std::tm parts{.tm_sec = 2 * bits(0, 5),
                .tm_min = bits(5, 6),
                .tm_hour = bits(11, 5),
                .tm_mday = bits(16, 5),
                .tm_mon = bits(21, 4) - 1,
                .tm_year = 80 + bits(25, 7)};
  return ::timegm(&parts);
}

void set_path(archive_entry* member, const std::string& path) {
  archive_entry_copy_pathname(member, path.c_str());
  if (!path.ends_with('/') || archive_entry_filetype(member) == AE_IFDIR) return;
  archive_entry_set_mode(member, AE_IFDIR | archive_entry_perm(member) | 0111);
}

std::vector<const ZipEntry*> in_file_order(const SeekableFile& file, const ZipDirectory& directory) {
  std::vector<const ZipEntry*> entries;
  for (const ZipEntry& entry : directory.entries) {
    if (entry.is_encrypted) {
      throw Error(ErrorKind::unsupported,
                  fmt::format("{}: {}: is encrypted; unpack it first", file.name(), entry.name));
    }
    entries.push_back(&entry);
  }
  std::ranges::sort(entries, {}, &ZipEntry::offset);
  if (std::ranges::adjacent_find(entries, {}, &ZipEntry::offset) != entries.end()) {
    throw Error(ErrorKind::damaged, file.name() + ": damaged: two of the zip's members lie in one place");
  }
  return entries;
}

}  // namespace

void read_zip(const SeekableFile& file, const UnpackOptions& options, MemberSink& sink) {
  const ZipDirectory directory = read_zip_directory(file);
  const std::vector<const ZipEntry*> entries = in_file_order(file, directory);
  constexpr std::uint64_t kSplitMarkSize = 4;
  const std::uint64_t start = directory.origin + (entries.empty() ? 0 : entries.front()->offset);
  if (start > kSplitMarkSize) file.report_bytes_before(start, "zip", sink);
  file.report_bytes_after(directory.end, "zip", sink);
  if (entries.empty()) return;

  // In a UTF-8 locale libarchive converts the names that are marked as UTF-8, and leaves the others alone.
  const ThreadLocale locale("C.UTF-8");
  LibarchiveReader reader(file.name(), archive_read_support_format_zip_seekable);
  reader.open(file, directory.origin, directory.comment);
  ZipNames names(options.charset, file.name(), sink);
  UnzipProgram unzip(file, directory);
  for (const ZipEntry* entry : entries) {
    archive_entry* const member = reader.next();
    if (member == nullptr) reader.fail(entry->name);
    if (const std::optional<std::string> path = names.path_of(*entry)) {
      set_path(member, *path);
    } else if (archive_entry_pathname(member) == nullptr) {
      set_path(member, entry->name);  // It is marked as UTF-8, but is not.
    }
    if (options.zip_times_are_utc && !entry->has_unix_time) archive_entry_set_mtime(member, as_utc(entry->dos_time), 0);
    const bool needs_unzip = UnzipProgram::is_needed_for(*entry);
    if (needs_unzip) unzip.choose(*entry, archive_entry_pathname(member));
    reader.give(member, sink, {}, needs_unzip ? &unzip : nullptr);
  }
}

}  // namespace vfarch::tree
