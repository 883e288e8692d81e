#pragma once

#include <cstdint>
#include <optional>

#include "format/container/signature.h"
#include "read/container/archive_file.h"

namespace vfarch::read {

/// Where the commit that `trailer` ends has the valid frame of a signature: before the trailer, or before its parity.
std::optional<std::uint64_t> place_of_signature(const ArchiveFile& file, const format::Trailer& trailer);

/// That signature, unverified. Throws if it is damaged.
std::optional<format::Signature> signature_of_commit(const ArchiveFile& file, const format::Trailer& trailer);

}  // namespace vfarch::read
