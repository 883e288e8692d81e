#include "tree/tar/tar_metadata.h"

#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <map>

#include <archive.h>
#include <archive_entry.h>
#include <fmt/core.h>

#include "tree/acl.h"
#include "tree/tar/tar_header.h"

namespace vfarch::tree {
namespace {

std::string text_or_empty(const char* text) { return text == nullptr ? "" : text; }

std::uint64_t leading_number(std::string_view text, int base) {
  std::uint64_t value = 0;
  std::from_chars(text.data(), text.data() + text.size(), value, base);
  return value;
}

/// Replaces each %XX that `wanted` accepts by its byte.
template <class Wanted>
std::string percent_decode(std::string_view text, const Wanted& wanted) {
  std::string bytes;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<char>(text[i] == '%' ? leading_number(text.substr(i + 1, 2), 16) : 0);
    const bool escaped = byte != 0 && text.substr(i + 1, 2) == fmt::format("{:02X}", byte & 0xFF) && wanted(byte);
    bytes += escaped ? byte : text[i];
    if (escaped) i += 2;
  }
  return bytes;
}

/// The pax records that stand first among a member's headers. libarchive has checked their form.
struct PaxHeader {
  explicit PaxHeader(std::string_view headers) {
    constexpr std::size_t kTypeOffset = 156;
    constexpr std::size_t kSizeOffset = 124;
    while (headers.size() >= kTarBlockSize && (headers[kTypeOffset] == 'x' || headers[kTypeOffset] == 'g')) {
      const std::uint64_t size = leading_number(headers.substr(kSizeOffset, 12), 8);
      if (headers[kTypeOffset] == 'x') {
        from_libarchive = headers.substr(0, kTarBlockSize).find("PaxHeader/") != std::string_view::npos;
        parse(headers.substr(kTarBlockSize, size));
      }
      headers.remove_prefix(std::min<std::uint64_t>(headers.size(), kTarBlockSize + size + tar_padding(size).size()));
    }
  }

  void parse(std::string_view bytes) {
    while (const std::uint64_t length = std::min<std::uint64_t>(leading_number(bytes, 10), bytes.size())) {
      const std::string_view record = bytes.substr(0, length - 1);
      const std::size_t key = record.find(' ') + 1;
      const std::size_t equals = record.find('=', key);
      if (equals != std::string_view::npos) records[record.substr(key, equals - key)] = record.substr(equals + 1);
      bytes.remove_prefix(length);
    }
  }

  std::map<std::string_view, std::string_view> records;
  bool from_libarchive = false;
};

/// "-1.25" is a second and a quarter before 1970. libarchive takes it for -1 + 0.25, and writes its own tars so.
Timestamp modification_time(archive_entry* entry, const PaxHeader& pax) {
  const auto record = pax.records.find("mtime");
  const std::size_t point = record == pax.records.end() ? std::string_view::npos : record->second.find('.');
  if (point == std::string_view::npos || !record->second.starts_with('-') || pax.from_libarchive) {
    return {archive_entry_mtime(entry), static_cast<std::uint32_t>(archive_entry_mtime_nsec(entry))};
  }
  const auto seconds = static_cast<std::int64_t>(leading_number(record->second.substr(1), 10) & INT64_MAX);
  const std::string fraction = fmt::format("{:0<9}", record->second.substr(point + 1, 9));
  const auto nanoseconds = static_cast<std::uint32_t>(leading_number(fraction, 10));
  return nanoseconds == 0 ? Timestamp{-seconds, 0} : Timestamp{-seconds - 1, 1'000'000'000 - nanoseconds};
}

/// libarchive leaves the escapes in the names of SCHILY.xattr records, so where there are any, they are read here.
std::vector<Attribute> extended_attributes(archive_entry* entry, const PaxHeader& pax) {
  constexpr std::string_view kPrefix = "SCHILY.xattr.";
  std::vector<Attribute> attributes;
  for (const auto& [key, value] : pax.records) {
    if (!key.starts_with(kPrefix)) continue;
    const auto is_escaped = [&](char byte) { return pax.from_libarchive || byte == '%' || byte == '='; };
    attributes.push_back({percent_decode(key.substr(kPrefix.size()), is_escaped), std::string(value)});
  }
  if (attributes.empty()) {
    const char* name = nullptr;
    const void* value = nullptr;
    std::size_t size = 0;
    archive_entry_xattr_reset(entry);
    while (archive_entry_xattr_next(entry, &name, &value, &size) == ARCHIVE_OK) {
      attributes.push_back({name, size == 0 ? "" : std::string(static_cast<const char*>(value), size)});
    }
  }
  if (const auto label = pax.records.find("RHT.security.selinux"); label != pax.records.end()) {
    attributes.insert(attributes.begin(), {"security.selinux", std::string(label->second) + '\0'});
  }
  return attributes;
}

/// GNU tar gives the users and groups of an ACL by name alone where it knows one.
std::uint32_t acl_id(AclEntry::Tag tag, int id, const char* name) {
  if (name == nullptr) return static_cast<std::uint32_t>(id);
  const std::string_view text = name;
  // libarchive stops counting at INT_MAX.
  if (text.find_first_not_of("0123456789") == std::string_view::npos) {
    return static_cast<std::uint32_t>(leading_number(text, 10));
  }
  if (id >= 0) return id;
  std::array<char, 16384> buffer{};
  if (tag == AclEntry::kUser) {
    passwd user{};
    passwd* found = nullptr;
    getpwnam_r(name, &user, buffer.data(), buffer.size(), &found);
    return found == nullptr ? AclEntry::kNoId : user.pw_uid;
  }
  group entry{};
  group* found = nullptr;
  getgrnam_r(name, &entry, buffer.data(), buffer.size(), &found);
  return found == nullptr ? AclEntry::kNoId : entry.gr_gid;
}

std::vector<AclEntry> acl_entries(archive_entry* entry, int wanted, const WarningHandler& problem) {
  static const std::map<int, AclEntry::Tag> tags = {{ARCHIVE_ENTRY_ACL_USER_OBJ, AclEntry::kOwner},
                                                    {ARCHIVE_ENTRY_ACL_USER, AclEntry::kUser},
                                                    {ARCHIVE_ENTRY_ACL_GROUP_OBJ, AclEntry::kOwningGroup},
                                                    {ARCHIVE_ENTRY_ACL_GROUP, AclEntry::kGroup},
                                                    {ARCHIVE_ENTRY_ACL_MASK, AclEntry::kMask},
                                                    {ARCHIVE_ENTRY_ACL_OTHER, AclEntry::kOther}};
  std::vector<AclEntry> entries;
  if (archive_entry_acl_reset(entry, wanted) == 0) return entries;
  int type = 0;
  int permissions = 0;
  int tag = 0;
  int id = 0;
  const char* name = nullptr;
  while (archive_entry_acl_next(entry, wanted, &type, &permissions, &tag, &id, &name) == ARCHIVE_OK) {
    AclEntry next{tags.at(tag), static_cast<std::uint16_t>(permissions & S_IRWXO)};
    if (next.tag == AclEntry::kUser || next.tag == AclEntry::kGroup) {
      next.id = acl_id(next.tag, id, name);
      if (next.id == AclEntry::kNoId) {
        problem(
            fmt::format("its ACL's entry for '{}' is left out: this machine has no such name", text_or_empty(name)));
        continue;
      }
    }
    entries.push_back(next);
  }
  return entries;
}

void add_acls(archive_entry* entry, Metadata& metadata, const WarningHandler& problem) {
  if ((archive_entry_acl_types(entry) & ARCHIVE_ENTRY_ACL_TYPE_NFS4) != 0) {
    problem("its NFSv4 ACL is left out");
    return;
  }
  for (const auto& [type, name] :
       {std::pair(ARCHIVE_ENTRY_ACL_TYPE_ACCESS, kAccessAcl), std::pair(ARCHIVE_ENTRY_ACL_TYPE_DEFAULT, kDefaultAcl)}) {
    // The attribute itself, where the tar has it too, needs no names looked up.
    const bool is_given = std::ranges::count(metadata.attributes, name, &Attribute::name) != 0;
    const std::vector<AclEntry> entries = acl_entries(entry, type, is_given ? [](const std::string&) {} : problem);
    if (!entries.empty() && !is_given) metadata.attributes.push_back({name, acl_attribute(entries)});
    // With an ACL, a mode's bits for the group are the mask.
    const auto mask = std::ranges::find(entries, AclEntry::kMask, &AclEntry::tag);
    if (type == ARCHIVE_ENTRY_ACL_TYPE_ACCESS && mask != entries.end()) {
      metadata.mode = (metadata.mode & ~S_IRWXG) | mask->permissions << 3;
    }
  }
}

std::uint32_t owner_id(std::int64_t id, const WarningHandler& problem) {
  constexpr std::uint32_t kNobody = 65534;
  if (id >= INT32_MIN && id <= UINT32_MAX) return static_cast<std::uint32_t>(id);
  problem(fmt::format("its owner or group {} does not fit in 32 bits, and becomes {}", id, kNobody));
  return kNobody;
}

}  // namespace

Metadata member_metadata(archive_entry* entry, std::string_view headers, const WarningHandler& problem) {
  const PaxHeader pax(headers);
  Metadata metadata;
  metadata.mode = archive_entry_mode(entry) & (S_IFMT | ALLPERMS);
  if ((metadata.mode & S_IFMT) == 0) metadata.mode |= S_IFREG;
  metadata.uid = owner_id(archive_entry_uid(entry), problem);
  metadata.gid = owner_id(archive_entry_gid(entry), problem);
  metadata.mtime = modification_time(entry, pax);
  if (S_ISCHR(metadata.mode) || S_ISBLK(metadata.mode)) {
    metadata.device_major = static_cast<std::uint32_t>(archive_entry_rdevmajor(entry));
    metadata.device_minor = static_cast<std::uint32_t>(archive_entry_rdevminor(entry));
  }
  if (S_ISLNK(metadata.mode)) {
    metadata.mode |= ACCESSPERMS;  // As Linux gives every link.
    metadata.link_target = text_or_empty(archive_entry_symlink(entry));
  }
  metadata.owner_names = {text_or_empty(archive_entry_uname(entry)), text_or_empty(archive_entry_gname(entry))};
  metadata.attributes = extended_attributes(entry, pax);
  add_acls(entry, metadata, problem);
  return metadata;
}

}  // namespace vfarch::tree
