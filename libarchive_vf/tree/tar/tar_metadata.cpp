// Turns libarchive's entry into our Metadata. libarchive skips global pax headers, leaves the escapes in the names of
// attributes, and reads fractional times before 1970 differently from GNU tar, so those are taken from the raw records
// of the HeaderChain. ACLs become the extended attributes that Linux keeps them in.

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
#include <fmt/format.h>

#include "tree/acl.h"

namespace vfarch::tree {
namespace {

std::string text_or_empty(const char* text) { return text == nullptr ? "" : text; }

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

/// "-1.25" is a second and a quarter before 1970. libarchive takes it for -1 + 0.25, and writes its own tars so.
Timestamp modification_time(archive_entry* entry, const HeaderChain& pax) {
  const auto record = pax.records.find("mtime");
  if (record != pax.records.end() && record->second.starts_with('-') && !pax.from_libarchive) {
    if (const std::optional<Timestamp> time = parse_pax_time(record->second)) return *time;
  }
  return {archive_entry_mtime(entry), static_cast<std::uint32_t>(archive_entry_mtime_nsec(entry))};
}

/// libarchive leaves the escapes in the names of SCHILY.xattr records, so where there are any, they are read here.
std::vector<Attribute> extended_attributes(archive_entry* entry, const HeaderChain& pax) {
  constexpr std::string_view kAttributePrefix = "SCHILY.xattr.";
  std::vector<Attribute> attributes;
  for (const auto& [key, value] : pax.records) {
    if (!key.starts_with(kAttributePrefix)) continue;
    const auto is_escaped = [&](char byte) { return pax.from_libarchive || byte == '%' || byte == '='; };
    attributes.push_back({percent_decode(key.substr(kAttributePrefix.size()), is_escaped), std::string(value)});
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

void inherit_global_records(archive_entry* entry, const HeaderChain& headers, const std::string& name) {
  const auto damaged = [&] { throw Error(ErrorKind::damaged, name + ": damaged: a global pax header is malformed"); };
  if (headers.has_malformed_globals) damaged();
  for (const auto& [key, text] : headers.inherited) {
    const std::string value(text);
    if (key == "mtime") {
      const std::optional<Timestamp> time = parse_pax_time(value);
      if (!time) damaged();
      archive_entry_set_mtime(entry, time->seconds, time->nanoseconds);
    } else if (key == "uid" || key == "gid") {
      la_int64_t id = 0;
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), id);
      if (error != std::errc() || end != text.data() + text.size() || id < 0) damaged();
      (key == "uid" ? archive_entry_set_uid : archive_entry_set_gid)(entry, id);
    } else if (key == "uname" || key == "gname") {
      (key == "uname" ? archive_entry_copy_uname : archive_entry_copy_gname)(entry, value.c_str());
    } else if (key == "path") {
      archive_entry_copy_pathname(entry, value.c_str());
    } else if (key == "linkpath") {
      if (archive_entry_hardlink(entry) != nullptr) archive_entry_copy_hardlink(entry, value.c_str());
      if (archive_entry_filetype(entry) == AE_IFLNK) archive_entry_copy_symlink(entry, value.c_str());
    } else if (key == "SCHILY.acl.access") {
      archive_entry_acl_from_text(entry, value.c_str(), ARCHIVE_ENTRY_ACL_TYPE_ACCESS);
    } else if (key == "SCHILY.acl.default" && archive_entry_filetype(entry) == AE_IFDIR) {
      archive_entry_acl_from_text(entry, value.c_str(), ARCHIVE_ENTRY_ACL_TYPE_DEFAULT);
    } else if (key == "size" || key.starts_with("GNU.sparse.")) {
      throw Error(
          ErrorKind::unsupported,
          fmt::format("{}: a global pax header sets '{}', which vfpack cannot apply; unpack it first", name, key));
    }
  }
}

Metadata member_metadata(archive_entry* entry, const HeaderChain& pax, const WarningHandler& problem) {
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
