#pragma once

#include <span>

#include "pack/write/archive_writer.h"
#include "recovery/survey.h"

namespace vfarch::recovery {

/// Adds what a writer knew after it had written `sections`, which follow the state's trailer. A segment's record comes
/// from a table's page among them, or else from decoding it.
void add_to_writer_state(packing::WriterState& state, const read::ArchiveFile& file, std::span<const Section> sections,
                         unsigned threads);

}  // namespace vfarch::recovery
