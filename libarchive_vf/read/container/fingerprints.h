#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "format/container/fingerprint.h"
#include "read/container/archive_file.h"

namespace vfarch::read {

/// That of the commit which `trailer` ends. Nothing if it has none, as an earlier release's has not, or a damaged one.
std::optional<format::Fingerprint> find_fingerprint(const ArchiveFile& file, const format::Trailer& trailer);

/// Gives `hasher` the file's bytes in `range`.
void hash_range(const ArchiveFile& file, io::Range range, format::Hasher128& hasher);

/// What the commit after `trailer` links to.
format::Hash128 link_after(const ArchiveFile& file, const format::Trailer& trailer);

/// The bytes that stand for all up to the end of `trailer`. None if its commit has no fingerprint.
std::vector<io::Range> marks_of(const ArchiveFile& file, const format::Trailer& trailer);

/// Tells the source those, so that it can go on reading after an append.
void announce_marks(const ArchiveFile& file, const format::Trailer& trailer);

}  // namespace vfarch::read
