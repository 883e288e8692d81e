#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "format/container/parity.h"
#include "read/container/archive_file.h"

namespace vfarch::read {

/// The span that the parity section at `offset` describes. Nothing if there is no sound one.
std::optional<format::ParitySpan> span_at(const ArchiveFile& file, std::uint64_t offset);

/// The span whose parity ends at `trailer`, if one of its last sections is sound.
std::optional<format::ParitySpan> span_before(const ArchiveFile& file, const format::Trailer& trailer);

/// A stripe's sectors, end to end.
std::string read_stripe(const ArchiveFile& file, const format::ParitySpan& span, std::uint32_t stripe);

/// A parity section with its frame.
std::string framed_parity(const format::ParitySpan& span, std::uint64_t number, const std::string& payload);

/// Throws a damaged Error unless all sections of the span, and its trailer, are what its bytes give.
void verify_span(const ArchiveFile& file, const format::ParitySpan& span, unsigned threads);

}  // namespace vfarch::read
