#pragma once

#include "pack/write/archive_writer.h"

namespace vfarch::packing {

bool has_index(const ArchiveWriter& archive);

/// Adds what the index lacks, and a trailer, to an archive whose last generation is complete. It reads the archive
/// back, so the output must be readable. With `protect`, that trailer gets the archive's parity.
void update_index(ArchiveWriter& archive, bool protect);

}  // namespace vfarch::packing
