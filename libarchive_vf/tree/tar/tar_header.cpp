// Writes a member's header in the pax format. Each value goes into its field of a ustar block. What does not fit there,
// or has no field, becomes a "key=value" record in an extra member that comes first. A plain file thus has a plain
// header, which every tar reads.

#include "tree/tar/tar_header.h"

#include <sys/stat.h>

#include <utility>

#include <fmt/format.h>

#include "io/path.h"
#include "tree/acl.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::tree {
namespace {

struct Field {
  std::size_t offset;
  std::size_t size;
};

constexpr Field kName{0, 100}, kMode{100, 8}, kUid{108, 8}, kGid{116, 8}, kSize{124, 12}, kMtime{136, 12};
constexpr Field kChecksum{148, 8}, kType{156, 1}, kLinkName{157, 100}, kMagic{257, 6}, kVersion{263, 2};
// The last byte of the owner's names must stay a NUL.
constexpr Field kUserName{265, 31}, kGroupName{297, 31}, kMajor{329, 8}, kMinor{337, 8}, kPrefix{345, 155};

class UstarBlock {
 public:
  explicit UstarBlock(char type) {
    bytes_[kType.offset] = type;
    put_text(kMagic, "ustar");
    put_text(kVersion, "00");
    for (const Field field : {kMode, kUid, kGid, kSize, kMtime, kMajor, kMinor}) put_number(field, 0);
  }

  // Each returns whether the value fitted.

  bool put_text(Field field, std::string_view text) {
    text.copy(&bytes_[field.offset], field.size);
    return text.size() <= field.size;
  }

  bool put_path(std::string_view path) {
    if (path.size() <= kName.size) return put_text(kName, path);
    const std::size_t slash = path.find('/', path.size() - kName.size - 1);
    if (slash > kPrefix.size || slash + 1 == path.size()) return put_text(kName, path);
    return put_text(kPrefix, path.substr(0, slash)) && put_text(kName, path.substr(slash + 1));
  }

  /// What octal cannot hold is written in base 256, as GNU tar does.
  bool put_number(Field field, std::uint64_t value) {
    if (value >> 3 * (field.size - 1) == 0) {
      for (std::size_t i = field.size - 1; i-- > 0; value >>= 3) {
        bytes_[field.offset + i] = static_cast<char>('0' + value % 8);
      }
      return true;
    }
    for (std::size_t i = field.size - 1; i > 0; --i, value >>= 8) bytes_[field.offset + i] = static_cast<char>(value);
    bytes_[field.offset] = '\x80';
    return false;
  }

  std::string finish() {
    put_text(kChecksum, std::string(kChecksum.size, ' '));
    unsigned sum = 0;
    for (const char byte : bytes_) sum += static_cast<unsigned char>(byte);
    put_number({kChecksum.offset, kChecksum.size - 1}, sum);
    bytes_[kChecksum.offset + kChecksum.size - 2] = '\0';
    return bytes_;
  }

 private:
  std::string bytes_ = std::string(kTarBlockSize, '\0');
};

class PaxRecords {
 public:
  /// A record starts with its own length, the digits of that included.
  void add(std::string_view key, std::string_view value) {
    const std::size_t rest = key.size() + value.size() + 3;
    std::size_t length = rest;
    while (length != rest + std::to_string(length).size()) ++length;
    bytes_ += fmt::format("{} {}={}\n", length, key, value);
  }

  void add_name(std::string_view key, std::string_view name) {
    if (!is_utf8(name) && !std::exchange(marked_binary_, true)) add("hdrcharset", "BINARY");
    add(key, name);
  }

  /// The member that carries the records, or nothing if there are none.
  std::string finish() const {
    if (bytes_.empty()) return "";
    UstarBlock block('x');
    block.put_path("./PaxHeaders/next");
    block.put_number(kMode, 0644);
    block.put_number(kSize, bytes_.size());
    return block.finish() + bytes_ + tar_padding(bytes_.size());
  }

 private:
  std::string bytes_;
  bool marked_binary_ = false;
};

char type_flag(const TarMember& member) {
  if (member.is_hard_link) return '1';
  switch (member.stat.mode & S_IFMT) {
    case S_IFLNK:
      return '2';
    case S_IFCHR:
      return '3';
    case S_IFBLK:
      return '4';
    case S_IFDIR:
      return '5';
    case S_IFIFO:
      return '6';
    default:
      return '0';
  }
}

std::string decimal_time(Timestamp time) {
  if (time.nanoseconds == 0) return std::to_string(time.seconds);
  if (time.seconds >= 0) return fmt::format("{}.{:09}", time.seconds, time.nanoseconds);
  return fmt::format("-{}.{:09}", -(time.seconds + 1), 1'000'000'000 - time.nanoseconds);
}

void add_attribute(PaxRecords& records, const Attribute& attribute) {
  if (attribute.name == kAccessAcl || attribute.name == kDefaultAcl) {
    if (const auto text = acl_text(attribute.value)) {
      records.add(attribute.name == kAccessAcl ? "SCHILY.acl.access" : "SCHILY.acl.default", *text);
      return;
    }
  }
  std::string key = "SCHILY.xattr.";
  for (const char byte : attribute.name) key += byte == '%' ? "%25" : byte == '=' ? "%3D" : std::string(1, byte);
  records.add(key, attribute.value);
}

}  // namespace

std::string tar_padding(std::uint64_t size) {
  std::string zeros((kTarBlockSize - size % kTarBlockSize) % kTarBlockSize, '\0');
  return zeros;
}

std::string encode_tar_header(const TarMember& member) {
  const Stat& stat = member.stat;
  UstarBlock block(type_flag(member));
  PaxRecords records;
  if (member.is_sparse) {
    records.add("GNU.sparse.major", "1");
    records.add("GNU.sparse.minor", "0");
    records.add_name("GNU.sparse.name", member.path);
    records.add("GNU.sparse.realsize", std::to_string(stat.size));
    // A reader that knows no sparse files puts the map and the data here, and not under the file's name.
    block.put_path(io::join_path("GNUSparseFile.0", io::name_of(member.path)));
  } else if (!block.put_path(member.path)) {
    records.add_name("path", member.path);
  }
  if (!block.put_text(kLinkName, member.link_target)) records.add_name("linkpath", member.link_target);
  if (!block.put_text(kUserName, member.owner_names.user)) records.add_name("uname", member.owner_names.user);
  if (!block.put_text(kGroupName, member.owner_names.group)) records.add_name("gname", member.owner_names.group);
  block.put_number(kMode, stat.mode & ALLPERMS);
  block.put_number(kMajor, stat.device_major);
  block.put_number(kMinor, stat.device_minor);
  if (!block.put_number(kUid, stat.uid)) records.add("uid", std::to_string(stat.uid));
  if (!block.put_number(kGid, stat.gid)) records.add("gid", std::to_string(stat.gid));
  // GNU tar takes a sparse member's size from the ustar header alone.
  if (!block.put_number(kSize, member.stored_size) && !member.is_sparse) {
    records.add("size", std::to_string(member.stored_size));
  }
  if (stat.mtime.seconds < 0 || !block.put_number(kMtime, stat.mtime.seconds) || stat.mtime.nanoseconds != 0) {
    records.add("mtime", decimal_time(stat.mtime));
  }
  for (const Attribute& attribute : member.attributes) add_attribute(records, attribute);
  return records.finish() + block.finish();
}

}  // namespace vfarch::tree
