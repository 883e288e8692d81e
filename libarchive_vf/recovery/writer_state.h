#pragma once

#include <span>

#include "recovery/survey.h"
#include "write/archive_writer.h"

namespace vfarch::recovery {

/// The optional sections that belong to a generation's ending. No table lists them.
constexpr bool is_made_again(format::SectionType type) {
  return type == format::kParitySection || type == format::kFingerprintSection;
}

/// Brings `state` to where a writer's would be after writing `sections`, which follow the state's trailer. A segment's
/// record is taken from a page of the table of segments if one survives among them, and otherwise from decoding the
/// segment.
void add_to_writer_state(packing::WriterState& state, const read::ArchiveFile& file, std::span<const Section> sections,
                         unsigned threads);

}  // namespace vfarch::recovery
