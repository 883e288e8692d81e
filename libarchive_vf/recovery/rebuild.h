#pragma once

#include "pack/write/archive_writer.h"
#include "recovery/survey.h"

namespace vfarch::recovery {

/// Copies `input` to a new archive's `writer`, with a fresh header. Where a trailer or the tables and parity before it
/// are damaged, it writes them again as vfpack would have. Returns how many bytes at the end it had to leave out.
std::uint64_t rebuild_from_frames(const read::ArchiveFile& input, packing::ArchiveWriter& writer);

}  // namespace vfarch::recovery
