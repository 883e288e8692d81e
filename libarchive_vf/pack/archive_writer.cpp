#include "pack/archive_writer.h"

#include <fmt/core.h>

#include "pack/plan.h"
#include "pack/table_writer.h"

namespace vfarch::packing {

ArchiveWriter::ArchiveWriter(std::unique_ptr<Output> output, const read::Reader* base, unsigned threads, int zstd_level)
    : output_(std::move(output)),
      threads_(threads),
      zstd_level_(zstd_level),
      written_(output_->open_for_reading()),
      cache_(kReadBackCache) {
  if (base == nullptr) return;
  trailer_ = base->trailer();
  generation_ = trailer_.generation;
  segments_ = base->stream().segments();
  read::Cursor cursor(base->sections());
  for (bool more = cursor.seek(0); more; more = cursor.next()) {
    const auto record = cursor.record<format::SectionRecord>();
    listed_[{record.type, record.identity}] = record.ref;
  }
  output_->resume_at(trailer_.end());
}

void ArchiveWriter::start_generation() {
  if (generation_ == UINT32_MAX)
    throw Error(ErrorKind::refused, fmt::format("{}: has all the generations that it can", output_->path()));
  if (generation_ != 0)
    listed_[{format::kTrailerSection, generation_}] = {trailer_.offset, format::kTrailerPayloadSize};
  ++generation_;
}

format::SectionRef ArchiveWriter::write(format::SectionType type, std::uint64_t identity, std::string_view payload) {
  // Not before the first section, so that a pack that is refused at the start writes nothing to a pipe.
  if (output_->size() == 0) output_->write(format::encode_header());
  const format::SectionRef ref = format::make_ref(output_->size(), payload.size());
  output_->write(format::encode_frame({type, generation_, identity, ref.size, format::checksum(payload)}, ref.offset));
  output_->write(payload);
  return ref;
}

void ArchiveWriter::write_listed(format::SectionType type, std::uint64_t identity, std::string_view payload) {
  listed_[{type, identity}] = write(type, identity, payload);
}

void ArchiveWriter::write_segment(format::SegmentRecord record, const format::EncodedSegment& segment) {
  record.content_offset = content_size();
  record.head_size = segment.head_size;
  record.ref = write(format::kSegmentSection, record.content_offset, segment.payload);
  segments_.push_back(record);
}

void ArchiveWriter::end_generation(format::SectionRef catalog) {
  format::Trailer trailer{.generation = generation_,
                          .previous_offset = trailer_.offset,
                          .previous_checksum = trailer_.checksum,
                          .content_size = content_size(),
                          .catalog = catalog};
  TableWriter segments(*this, format::SegmentRecord::kSchema, trailer_.segments);
  for (const format::SegmentRecord& record : segments_) record.add_to(segments.page_for({record.content_offset}));
  trailer.segments = segments.finish();

  TableWriter sections(*this, format::SectionRecord::kSchema, trailer_.sections);
  for (const auto& [name, ref] : listed_) {
    format::SectionRecord{name.first, name.second, ref}.add_to(
        sections.page_for(format::SectionRecord::key(name.first, name.second)));
  }
  trailer.sections = sections.finish();

  output_->barrier();
  trailer.offset = output_->size();
  const std::string payload = format::encode_trailer(trailer);
  trailer.checksum = format::checksum(payload);
  write(format::kTrailerSection, generation_, payload);
  trailer_ = trailer;
}

std::shared_ptr<const read::Reader> open_base(const Output& output, const WarningHandler& warn) {
  auto base = read::Reader::open(output.open_for_reading(), {.cache_size = 0});
  const std::uint64_t tail_size = base->file().size() - base->trailer().end();
  if (base->end().tail == read::Tail::damaged) {
    throw Error(
        ErrorKind::damaged,
        fmt::format("{}: the {} bytes after generation {} are damaged and may hold data, so nothing is appended; "
                    "vfpack --from-archive copies the whole generations to a new archive",
                    output.path(), tail_size, base->trailer().generation));
  }
  if (base->end().tail == read::Tail::unfinished && warn) {
    warn(fmt::format("{}: cutting off {} bytes of an unfinished append after generation {}", output.path(), tail_size,
                     base->trailer().generation));
  }
  return base;
}

}  // namespace vfarch::packing
