#include "vfarch/tooling/inspect.h"

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "read/parity.h"
#include "read/signed/signatures.h"

namespace vfarch {
namespace {

/// As many of the first heads as the source has room for. Returns their number.
std::size_t announce_heads(const read::ArchiveFile& file, std::span<const format::SegmentRecord> records) {
  std::size_t count = records.size();
  file.will_need(io::Need::planned, [&](io::Needs& needs) {
    const std::uint64_t room = file.source()->window(io::Need::planned) / 2;
    for (std::uint64_t size = 0; size < room && needs.ranges.size() < records.size();) {
      const format::SegmentRecord& record = records[needs.ranges.size()];
      size += needs.ranges.emplace_back(io::Range{record.ref.offset, format::kFrameSize + record.head_size}).size;
    }
    count = needs.ranges.size();
  });
  return count;
}

void add_segments(const read::Reader& newest, SpaceUsage& usage) {
  const std::vector<format::SegmentRecord> records = newest.stream().segments();
  for (std::size_t i = 0, announced = 0; i < records.size(); ++i) {
    if (i == announced) announced += announce_heads(newest.file(), std::span(records).subspan(i));
    const auto segment = newest.store().load(records[i]);
    const format::SegmentHead::PartSizes& parts = segment->head().part_sizes();
    usage.dictionary += parts.imports;
    usage.rules += parts.rules;
    usage.index += parts.index;
    (segment->fields().stored() ? usage.stored : usage.codewords) += segment->fields().body_size();
    ++usage.segment_count;
  }
  usage.content_size = newest.stream().size();
}

void add_other_sections(const read::Reader& newest, SpaceUsage& usage) {
  read::Cursor segments(newest.stream().table());
  bool has_segment = segments.seek(0);
  for (std::uint64_t offset = format::kHeaderSize; offset < newest.trailer().offset;) {
    // The segments' frames have been read already, and on a server that would fetch them all again.
    if (has_segment && segments.record<format::SegmentRecord>().ref.offset == offset) {
      offset = segments.record<format::SegmentRecord>().ref.end();
      has_segment = segments.next();
      continue;
    }
    const std::optional<format::Frame> frame = newest.file().read_frame(offset);
    if (!frame) format::damaged(fmt::format("the frame at byte {} fails its checksum", offset));
    if (frame->type == format::kDictionarySection) {
      usage.dictionary += frame->size;
      ++usage.dictionary_count;
    } else if (frame->type == format::kCatalogSection ||
               (frame->type == format::kPageSection && frame->identity < format::SegmentRecord::kSchema.id)) {
      usage.catalog += frame->size;
    } else if (format::is_optional(frame->type)) {
      usage.optional += frame->size;
    }
    const std::uint64_t start = std::exchange(offset, offset + format::kFrameSize + frame->size);
    if (frame->type != format::kSignatureSection || read::signed_source_of(newest.file()) == nullptr) continue;
    // The parity after a signature is not signed, so its frames read as zeros. The statement says where it ends.
    const auto signature = format::decode_signature(newest.file().read(start, format::kSignatureSize), start);
    const auto end =
        std::max(offset, format::load<std::uint64_t>(&signature.value().statement.trailer[format::kFrameSize]));
    usage.optional += end - offset;
    offset = end;
  }
}

void add_by_tables(const read::Reader& newest, SpaceUsage& usage) {
  for (const format::SegmentRecord& record : newest.stream().segments()) {
    usage.rules += record.head_size;
    (read::is_stored(record) ? usage.stored : usage.codewords) += record.ref.size - record.head_size;
    ++usage.segment_count;
  }
  usage.content_size = newest.stream().size();
  read::Cursor cursor(newest.sections());
  for (bool more = cursor.seek(0); more; more = cursor.next()) {
    const auto record = cursor.record<format::SectionRecord>();
    if (record.type != format::kDictionarySection) continue;
    usage.dictionary += record.ref.size;
    ++usage.dictionary_count;
  }
}

SpaceUsage usage_of(const Archive& archive, bool reads_heads) {
  const auto& source = read::Reader::of(archive).file().source();
  const auto newest = read::Reader::open(std::make_unique<const read::ArchiveFile>(source), {});
  SpaceUsage usage{.archive = newest->file().stored_size()};
  newest->naming_errors([&] {
    reads_heads ? add_segments(*newest, usage) : add_by_tables(*newest, usage);
    if (reads_heads) add_other_sections(*newest, usage);
    const read::Protection protection = read::protection_of(*newest);
    format::require(!protection.is_damaged, "the rate of its parity cannot be read");
    usage.parity_percent = protection.percent;
  });
  usage.framing = usage.archive - usage.dictionary - usage.rules - usage.codewords - usage.stored - usage.index -
                  usage.catalog - usage.optional;
  return usage;
}

}  // namespace

SpaceUsage space_usage(const Archive& archive) { return usage_of(archive, true); }
SpaceUsage rough_space_usage(const Archive& archive) { return usage_of(archive, false); }

ReadCounters read_counters(const Archive& archive) {
  const read::Reader& reader = read::Reader::of(archive);
  return {reader.store().codewords_decoded(), reader.file().bytes_read()};
}

const std::string& archive_path(const Archive& archive) { return read::Reader::of(archive).file().path(); }

}  // namespace vfarch
