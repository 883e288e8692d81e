#pragma once

#include <span>

#include "format/container/signature.h"
#include "recovery/survey.h"
#include "write/archive_writer.h"

namespace vfarch::recovery {

/// The optional sections that belong to a generation's ending. No table lists them.
constexpr bool is_in_ending(format::SectionType type) {
  return type == format::kParitySection || type == format::kFingerprintSection || format::is_part_of_signature(type);
}

/// Brings `state` to where a writer's would be after writing `sections`, which follow the state's trailer. A segment's
/// record is taken from a page of the table of segments if one survives among them, and otherwise from decoding the
/// segment.
void add_to_writer_state(packing::WriterState& state, const read::ArchiveFile& file, std::span<const Section> sections,
                         unsigned threads);

}  // namespace vfarch::recovery
