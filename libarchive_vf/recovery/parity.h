#pragma once

#include <vector>

#include "format/container/parity.h"
#include "recovery/inspection.h"
#include "write/archive_writer.h"

namespace vfarch::recovery {

/// The spans of which at least one parity section is sound, in order and without overlap.
std::vector<format::ParitySpan> find_spans(const read::ArchiveFile& file, const Survey& survey);

/// Notes a fault unless each span has all its parity sections and its trailer, and they agree with the span's bytes.
void check_parity(Inspection& inspection);

/// Restores what it can of a span, its parity and its trailer. `archive` holds all of them, damaged or as zeros.
void mend_span(packing::ArchiveWriter& archive, const format::ParitySpan& span, unsigned threads);

}  // namespace vfarch::recovery
