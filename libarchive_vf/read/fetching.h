#pragma once

// Each read of a remote archive that depends on the one before costs a trip to the server. These functions tell the
// source what will be read next, so that it fetches all of it in one trip. They are only hints, for remote sources.

#include <span>

#include "read/reader.h"

namespace vfarch::read {

/// The roots that the trailer names, and the pages before the catalog's. An index or parity pushes those away from the
/// end of the archive, which the source has fetched already.
void fetch_roots(const ArchiveFile& file, const format::Trailer& trailer);

/// The top two levels of all tables, as far as they are small, and waits for them. In all but huge archives, a look-up
/// then needs no trip.
void fetch_tables(const Reader& reader);

/// The segments, each with the dictionary that it most likely uses.
void fetch_segments(const Reader& reader, std::span<const format::SegmentRecord> records, io::Need need);

/// What a read of so many bytes of a content needs, and the cache lacks.
void fetch_content(const Reader& reader, const format::ContentRecord& content, std::uint64_t offset,
                   std::uint64_t size);

/// The head of a segment, and its body unless that is large.
io::Range start_of(const format::SegmentRecord& record);

inline io::Range range_of(format::SectionRef ref) { return {ref.offset, ref ? ref.end() - ref.offset : 0}; }

}  // namespace vfarch::read
