#pragma once

#include "pack/archive_writer.h"

namespace vfarch::search {

bool has_index(const packing::ArchiveWriter& archive);

/// Adds what the index lacks, and a trailer, to an archive whose last generation is complete. It reads the archive
/// back, so the output must be readable. With `protect`, that trailer gets the archive's parity.
void update_index(packing::ArchiveWriter& archive, bool protect);

}  // namespace vfarch::search
