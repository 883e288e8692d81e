#pragma once

// Repair without parity: writes again those parts of an archive that follow from the rest.
//
// Every section starts with a *frame* that gives its type, size and generation, so the sections can be found without
// any table (see Survey). Those from one trailer to the next have two parts. The *body* holds what cannot be made
// again: dictionaries, segments and the catalog. The *ending* holds the tables of segments and of sections, any parity,
// and the trailer, which all follow from the body and from earlier generations. Bodies are copied as they are. Where an
// ending is damaged or cut off, the writer's state is worked out from the body, and the packer's own ArchiveWriter
// writes the ending again.
//
// Later generations refer to offsets, so the new ending should equal the lost one byte for byte. The archive does not
// record the zstd level of its tables, so each level is tried, and the result that best fits the surviving bytes is
// kept.

#include "recovery/survey.h"
#include "write/archive_writer.h"

namespace vfarch::recovery {

/// Copies `input` to a new archive's `writer`, with a fresh header and with damaged endings rebuilt. Returns how many
/// bytes at the input's end it had to leave out, because no generation could be made of them.
std::uint64_t rebuild_from_frames(const read::ArchiveFile& input, packing::ArchiveWriter& writer);

}  // namespace vfarch::recovery
