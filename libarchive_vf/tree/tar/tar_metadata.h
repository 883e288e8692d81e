#pragma once

#include <string_view>

#include "tree/member.h"

struct archive_entry;

namespace vfarch::tree {

/// A member's metadata, from libarchive's entry. `headers` are the member's raw header blocks, from which the fields
/// that libarchive gets wrong are read again; they are empty if the input is no tar. `problem` is told of whatever
/// cannot be kept.
Metadata member_metadata(archive_entry* entry, std::string_view headers, const WarningHandler& problem);

}  // namespace vfarch::tree
