#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace vfarch::tree {

inline constexpr const char* kAccessAcl = "system.posix_acl_access";
inline constexpr const char* kDefaultAcl = "system.posix_acl_default";

struct AclEntry {
  /// Linux's values, which are also the order of the entries.
  enum Tag : std::uint16_t { kOwner = 1, kUser = 2, kOwningGroup = 4, kGroup = 8, kMask = 16, kOther = 32 };
  static constexpr std::uint32_t kNoId = UINT32_MAX;

  Tag tag = kOwner;
  std::uint16_t permissions = 0;  ///< As the three lowest bits of a mode.
  std::uint32_t id = kNoId;       ///< For kUser and kGroup.
};

/// The value of the attribute in which Linux keeps an ACL.
std::string acl_attribute(std::vector<AclEntry> entries);

/// Such a value as "user::rw-,user:7:r--,...", or nothing if it is malformed.
std::optional<std::string> acl_text(std::string_view attribute);

}  // namespace vfarch::tree
