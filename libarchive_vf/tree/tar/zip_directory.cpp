// A zip ends with its central directory, a record for each member, and then an end record that says where that
// directory lies and how long it is. If a number does not fit there, Zip64's end record and a locator stand between
// the two. The layouts are those of PKWARE's APPNOTE, section 4.3.

#include "tree/tar/zip_directory.h"

#include <algorithm>
#include <optional>

#include <fmt/format.h>

#include "format/base/bytes.h"

namespace vfarch::tree {
namespace {

constexpr std::size_t kEndSize = 22;
constexpr std::size_t kLocatorSize = 20;
constexpr std::size_t kEnd64Size = 56;
constexpr std::size_t kEntrySize = 46;

/// Room for the longest comment, and for padding after it.
constexpr std::size_t kSearchedTail = 1U << 20;

enum Flag : std::uint16_t { kEncrypted = 1, kUtf8 = 1U << 11 };
enum Extra : std::uint16_t { kZip64 = 1, kUnixTimes = 0x5455, kOldUnix = 0x5855, kUnicodePath = 0x7075 };

std::uint16_t u16(std::string_view bytes, std::size_t at) { return format::load<std::uint16_t>(&bytes[at]); }
std::uint32_t u32(std::string_view bytes, std::size_t at) { return format::load<std::uint32_t>(&bytes[at]); }
std::uint64_t u64(std::string_view bytes, std::size_t at) { return format::load<std::uint64_t>(&bytes[at]); }

struct EndRecord {
  std::uint64_t position = 0;
  std::uint64_t directory_end = 0;  ///< In the file.
  std::uint64_t directory_size = 0;
  std::uint64_t directory_offset = 0;  ///< From the origin.
  std::uint64_t entry_count = 0;
  std::uint16_t comment_size = 0;
  bool is_split = false;
};

/// Nothing if the bytes only look like an end record, as some in a comment might.
std::optional<EndRecord> read_end(const SeekableFile& file, std::uint64_t position, std::string_view bytes) {
  EndRecord end{position, position, u32(bytes, 12), u32(bytes, 16), u16(bytes, 10), u16(bytes, 20), u16(bytes, 4) != 0};
  if (position >= kEnd64Size + kLocatorSize) {
    const std::string before = file.read(position - kEnd64Size - kLocatorSize, kEnd64Size + kLocatorSize);
    if (before.size() == kEnd64Size + kLocatorSize && before.starts_with("PK\6\6") &&
        before.substr(kEnd64Size).starts_with("PK\6\7")) {
      end.directory_end -= before.size();
      end.is_split = u32(before, 16) != 0;
      end.entry_count = u64(before, 32);
      end.directory_size = u64(before, 40);
      end.directory_offset = u64(before, 48);
    }
  }
  if (end.directory_size > end.directory_end) return std::nullopt;
  const std::uint64_t start = end.directory_end - end.directory_size;
  if (end.directory_offset > start) return std::nullopt;
  const bool is_there = end.directory_size == 0 ? end.entry_count == 0 : file.read(start, 4) == "PK\1\2";
  return is_there ? std::optional(end) : std::nullopt;
}

std::optional<EndRecord> find_end(const SeekableFile& file) {
  const std::uint64_t start = file.size() - std::min<std::uint64_t>(file.size(), kSearchedTail);
  const std::string tail = file.read(start, file.size() - start);
  for (std::size_t at = tail.size() - std::min(tail.size(), kEndSize - 1); at-- > 0;) {
    at = tail.rfind("PK\5\6", at);
    if (at == std::string::npos) break;
    const std::optional<EndRecord> end = read_end(file, start + at, std::string_view(tail).substr(at));
    // A program that reads zips has the bytes of an empty one somewhere in it.
    if (end && (end->entry_count != 0 || end->directory_end == 0 || at + kEndSize == tail.size())) return end;
  }
  return std::nullopt;
}

void read_extra_fields(std::string_view extras, bool has_large_stored_size, ZipEntry& entry) {
  while (extras.size() >= 4) {
    const std::uint16_t id = u16(extras, 0);
    std::string_view field = extras.substr(4, u16(extras, 2));
    extras.remove_prefix(4 + field.size());
    entry.has_unix_time |= id == kUnixTimes || id == kOldUnix;
    // It counts only while it has the checksum of the first name.
    entry.has_unicode_name |= id == kUnicodePath && field.size() > 5 && u32(field, 1) == format::checksum(entry.name);
    if (id != kZip64) continue;
    std::uint64_t stored_size = has_large_stored_size ? UINT32_MAX : 0;
    for (std::uint64_t* number : {&entry.size, &stored_size, &entry.offset}) {
      if (*number != UINT32_MAX || field.size() < sizeof *number) continue;
      *number = u64(field, 0);
      field.remove_prefix(sizeof *number);
    }
  }
}

std::optional<ZipEntry> take_entry(io::BlockStream& stream) {
  std::string_view bytes = stream.peek(kEntrySize);
  if (bytes.size() < kEntrySize || !bytes.starts_with("PK\1\2")) return std::nullopt;
  const std::size_t name_size = u16(bytes, 28);
  const std::size_t extra_size = u16(bytes, 30);
  const std::size_t size = kEntrySize + name_size + extra_size + u16(bytes, 32);
  bytes = stream.peek(size);
  if (bytes.size() < size) return std::nullopt;
  stream.skip(size);
  // FAT, HPFS, NTFS under both of its numbers, and VFAT.
  constexpr std::string_view kWindowsHosts("\0\6\12\13\16", 5);
  ZipEntry entry{.name = std::string(bytes.substr(kEntrySize, name_size)),
                 .offset = u32(bytes, 42),
                 .size = u32(bytes, 24),
                 .checksum = u32(bytes, 16),
                 .dos_time = u32(bytes, 12),
                 .method = u16(bytes, 10),
                 .is_from_windows = kWindowsHosts.find(bytes[5]) != std::string_view::npos,
                 .is_encrypted = (u16(bytes, 8) & kEncrypted) != 0,
                 .has_unicode_name = (u16(bytes, 8) & kUtf8) != 0};
  read_extra_fields(bytes.substr(kEntrySize + name_size, extra_size), u32(bytes, 20) == UINT32_MAX, entry);
  return entry;
}

}  // namespace

bool ends_like_zip(const SeekableFile& file) { return find_end(file).has_value(); }

ZipDirectory read_zip_directory(const SeekableFile& file) {
  const std::optional<EndRecord> end = find_end(file);
  if (end ? end->is_split : file.read(0, 4) == "PK\7\x08") {
    throw Error(ErrorKind::unsupported, file.name() + ": is one part of a split zip; join the parts with zip -s 0");
  }
  if (!end) throw Error(ErrorKind::damaged, file.name() + ": truncated or damaged: the zip's directory is missing");
  const std::uint64_t start = end->directory_end - end->directory_size;
  ZipDirectory directory{.origin = start - end->directory_offset, .comment = end->position + kEndSize};
  directory.end = directory.comment + end->comment_size;
  const std::unique_ptr<io::BlockStream> stream = file.stream(start);
  while (std::optional<ZipEntry> entry = take_entry(*stream)) directory.entries.push_back(std::move(*entry));
  // Writers that lack Zip64 let the count overflow.
  if (static_cast<std::uint16_t>(directory.entries.size() - end->entry_count) != 0 &&
      (end->entry_count != UINT16_MAX || directory.entries.size() < UINT16_MAX)) {
    throw Error(ErrorKind::damaged, fmt::format("{}: damaged: the zip's directory has {} of its {} entries",
                                                file.name(), directory.entries.size(), end->entry_count));
  }
  return directory;
}

}  // namespace vfarch::tree
