#pragma once

#include <string_view>

#include "tree/member.h"

struct archive_entry;

namespace vfarch::tree {

/// What libarchive found out about a member. `headers` are the member's header blocks as they came, for what
/// libarchive gets wrong, or nothing if it is no tar. `problem` is told of whatever cannot be kept.
Metadata member_metadata(archive_entry* entry, std::string_view headers, const WarningHandler& problem);

}  // namespace vfarch::tree
