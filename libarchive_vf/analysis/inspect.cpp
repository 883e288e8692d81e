#include "vfarch/tooling/inspect.h"

#include <fmt/format.h>

#include "read/parity.h"

namespace vfarch {
namespace {

void add_segments(const read::Reader& newest, SpaceUsage& usage) {
  for (const format::SegmentRecord& record : newest.stream().segments()) {
    const auto segment = newest.store().load(record);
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
    offset += format::kFrameSize + frame->size;
  }
}

}  // namespace

SpaceUsage space_usage(const Archive& archive) {
  const auto& source = read::Reader::of(archive).file().source();
  const auto newest = read::Reader::open(std::make_unique<const read::ArchiveFile>(source), {});
  SpaceUsage usage{.archive = newest->file().stored_size()};
  newest->naming_errors([&] {
    add_segments(*newest, usage);
    add_other_sections(*newest, usage);
    const read::Protection protection = read::protection_of(*newest);
    format::require(!protection.is_damaged, "the rate of its parity cannot be read");
    usage.parity_percent = protection.percent;
  });
  usage.framing = usage.archive - usage.dictionary - usage.rules - usage.codewords - usage.stored - usage.index -
                  usage.catalog - usage.optional;
  return usage;
}

ReadCounters read_counters(const Archive& archive) {
  const read::Reader& reader = read::Reader::of(archive);
  return {reader.store().codewords_decoded(), reader.file().bytes_read()};
}

const std::string& archive_path(const Archive& archive) { return read::Reader::of(archive).file().path(); }

}  // namespace vfarch
