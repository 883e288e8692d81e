#pragma once

#include <string>

#include "tree/member.h"
#include "tree/tar/header_chain.h"

struct archive_entry;

namespace vfarch::tree {

/// Applies to libarchive's entry the records that the member inherits from global headers, which libarchive skips.
/// Throws an Error that starts with the tar's `name` if they are malformed, or cannot be applied.
void inherit_global_records(archive_entry* entry, const HeaderChain& headers, const std::string& name);

/// A member's metadata, from libarchive's entry. What libarchive gets wrong is read again from `pax`, which is empty if
/// the input is no tar. `problem` is told of whatever cannot be kept.
Metadata member_metadata(archive_entry* entry, const HeaderChain& pax, const WarningHandler& problem);

}  // namespace vfarch::tree
