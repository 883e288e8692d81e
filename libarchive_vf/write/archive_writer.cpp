// A generation's sections are written as they come. Its *ending* follows from them: the tables of segments and of
// sections, the fingerprint, any signature and parity, and the trailer, which commits it. WriterState holds what the
// ending is made from, so a repair that works the state out again gets the same bytes. The tables share all unchanged
// pages with the last trailer's.

#include "write/archive_writer.h"

#include <algorithm>
#include <cassert>

#include <fmt/format.h>

#include "read/container/fingerprints.h"
#include "read/container/spans.h"
#include "read/fetching.h"
#include "write/settings.h"
#include "write/signer.h"
#include "write/table_editor.h"
#include "write/table_writer.h"

namespace vfarch::packing {

WriterState WriterState::of(const read::Reader& base, Tables tables) {
  WriterState state{.trailer = base.trailer(),
                    .generation = base.trailer().generation,
                    .features = base.trailer().required_features,
                    .protection = read::protection_of(base),
                    .link = read::link_after(base.file(), base.trailer())};
  if (tables == Tables::whole) {
    state.segments = base.stream().segments();
  } else if (base.trailer().content_size != 0) {
    state.segments = {base.stream().segment_at(base.trailer().content_size - 1)};
  }
  read::Cursor cursor(base.sections());
  for (bool more = cursor.seek(0); more; more = cursor.next()) {
    const auto record = cursor.record<format::SectionRecord>();
    if (tables == Tables::edited && record.type == format::kTrailerSection) {
      cursor.floor(format::SectionRecord::key(record.type, UINT64_MAX));
    } else {
      state.listed[{record.type, record.identity}] = record.ref;
    }
  }
  return state;
}

void WriterState::start_generation() {
  if (generation != 0) listed[{format::kTrailerSection, generation}] = {trailer.offset, format::kTrailerPayloadSize};
  ++generation;
}

ArchiveWriter::ArchiveWriter(std::unique_ptr<Output> output, const read::Reader* base, unsigned threads, int zstd_level,
                             Tables tables)
    : output_(std::move(output)),
      threads_(threads),
      zstd_level_(zstd_level),
      tables_(tables),
      written_(output_->open_for_reading()),
      cache_(kReadBackCache) {
  if (base == nullptr) return;
  state_ = WriterState::of(*base, tables);
  output_->resume_at(trailer().end());
}

void ArchiveWriter::resume(WriterState state, int zstd_level) {
  state_ = std::move(state);
  zstd_level_ = zstd_level;
}

void ArchiveWriter::start_generation() {
  if (generation() == UINT32_MAX)
    throw Error(ErrorKind::refused, fmt::format("{}: has all the generations that it can", output_->path()));
  state_.start_generation();
}

void ArchiveWriter::copy(std::string_view bytes) {
  output_->write(bytes);
  state_.commit.add(bytes);
  if (Signer* const signer = output_->signer()) signer->add(bytes);
}

void ArchiveWriter::start_commit() {
  // Not before the first section, so that a writer that is refused, or has nothing to add, writes nothing.
  const std::string start = output_->size() == 0 ? format::encode_header() : output_->filler();
  if (!start.empty()) copy(start);
}

format::SectionRef ArchiveWriter::write(format::SectionType type, std::uint64_t identity, std::string_view payload) {
  start_commit();
  const format::SectionRef ref = format::make_ref(output_->size(), payload.size());
  copy(format::encode_frame({type, state_.generation, identity, ref.size, format::checksum(payload)}, ref.offset));
  copy(payload);
  return ref;
}

void ArchiveWriter::write_listed(format::SectionType type, std::uint64_t identity, std::string_view payload) {
  state_.listed[{type, identity}] = write(type, identity, payload);
}

void ArchiveWriter::write_segment(format::SegmentRecord record, const format::EncodedSegment& segment) {
  assert(record.length != 0 && segment.head_size <= segment.payload.size());
  record.content_offset = content_size();
  record.head_size = segment.head_size;
  record.ref = write(format::kSegmentSection, record.content_offset, segment.payload);
  state_.segments.push_back(record);
  state_.features |= format::segment_features(std::string_view(segment.payload).substr(0, segment.head_size));
}

void ArchiveWriter::protect(bool even_if_none) {
  const read::Protection& protection = state_.protection;
  if (protection.percent == 0 || (protection.end == output_->size() && !even_if_none)) return;
  write_listed(format::kRateSection, 0, format::encode_rate(protection.percent));
}

void ArchiveWriter::write_parity(const format::ParitySpan& span) {
  output_->require_readable("parity");
  for (std::uint32_t stripe = 0; stripe < span.stripes;) {
    const auto [first, last] = span.group_of(stripe);
    std::vector<std::vector<std::string>> group;
    for (; stripe < last; ++stripe)
      group.push_back(format::encode_stripe(span, read::read_stripe(*written_, span, stripe)));
    for (std::uint32_t row = 0; row < span.rows; ++row) {
      for (std::uint32_t member = first; member < last; ++member) {
        write(format::kParitySection, span.section_number(member, row), group[member - first][row]);
      }
    }
  }
  state_.protection.end = span.trailer_offset() + format::kTrailerSize;
}

void ArchiveWriter::write_tables(format::Trailer& trailer) {
  const format::Trailer previous = output_->is_readable() ? state_.trailer : format::Trailer();
  TableWriter segments(*this, format::SegmentRecord::kSchema, previous.segments);
  for (const format::SegmentRecord& record : state_.segments) record.add_to(segments.page_for({record.content_offset}));
  trailer.segments = segments.finish();

  TableWriter sections(*this, format::SectionRecord::kSchema, previous.sections);
  for (const auto& [name, ref] : state_.listed) {
    format::SectionRecord{name.first, name.second, ref}.add_to(
        sections.page_for(format::SectionRecord::key(name.first, name.second)));
  }
  trailer.sections = sections.finish();
}

void ArchiveWriter::edit_tables(format::Trailer& trailer) {
  const format::Trailer& previous = state_.trailer;
  format::Page segments(format::SegmentRecord::kSchema);
  for (const format::SegmentRecord& record : state_.segments) {
    if (record.content_offset >= previous.content_size) record.add_to(segments);
  }
  trailer.segments = edit_table(*this, previous.segments, segments);

  format::Page sections(format::SectionRecord::kSchema);
  for (const auto& [name, ref] : state_.listed) {
    if (ref.offset >= previous.offset) format::SectionRecord{name.first, name.second, ref}.add_to(sections);
  }
  trailer.sections = edit_table(*this, previous.sections, sections);

  if (!state_.segments.empty()) state_.segments.erase(state_.segments.begin(), state_.segments.end() - 1);
  state_.listed.erase({format::kTrailerSection, previous.generation});
}

void ArchiveWriter::end_generation(format::SectionRef catalog, const std::function<void()>& keep_signature) {
  start_commit();
  format::Trailer trailer{.generation = state_.generation,
                          .previous_offset = state_.trailer.offset,
                          .previous_checksum = state_.trailer.checksum,
                          .required_features = state_.features,
                          .content_size = content_size(),
                          .catalog = catalog};
  tables_ == Tables::whole ? write_tables(trailer) : edit_tables(trailer);
  Signer* const signer = output_->signer();
  if (signer != nullptr && state_.link)
    state_.link = link_with_signer(*state_.link, signer->public_key().id, signer->name());
  const auto fingerprint = format::Fingerprint::of(size(), state_.link.value_or(format::Hash128()), state_.commit);
  if (state_.link) write(format::kFingerprintSection, 0, format::encode_fingerprint(fingerprint));
  if (keep_signature) keep_signature();
  if (signer != nullptr) signer->write_nodes(*this);

  // The signature states the trailer, and parity holds a copy of it, so its place is settled before either is written.
  trailer.offset = size() + (signer != nullptr ? format::kSignatureSize : 0);
  std::optional<format::ParitySpan> span;
  if (const auto rate = listed().find({format::kRateSection, 0});
      rate != listed().end() && rate->second.offset > state_.trailer.offset) {
    span = format::ParitySpan::choose(state_.protection.end, trailer.offset, state_.protection.percent);
    // A lost sector of the disk costs two sealed blocks, which may reach into four sectors and rows.
    constexpr std::uint32_t kFewestSealedRows = 4;
    if (output_->is_sealed()) span->rows = std::max(span->rows, std::min(kFewestSealedRows, 256 - span->columns()));
    trailer.offset = span->trailer_offset();
    span->trailer = format::encode_trailer(trailer);
  }
  if (signer != nullptr) signer->write_signature(*this, trailer);
  if (span) write_parity(*span);
  output_->barrier();
  const std::string payload = format::encode_trailer(trailer);
  trailer.checksum = format::checksum(payload);
  write(format::kTrailerSection, state_.generation, payload);
  state_.trailer = trailer;
  state_.commit = {};
  state_.link = fingerprint.next_link(trailer);
  if (signer != nullptr) signer->end_commit(*this);
}

std::shared_ptr<const read::Reader> open_base(const Output& output, const WarningHandler& warn) {
  auto base = read::with_tables(read::Reader::open(output.open_for_reading(), {.cache_size = 0}));
  const std::uint64_t tail_size = base->file().size() - base->trailer().end();
  if (base->end().tail == read::Tail::damaged) {
    throw Error(
        ErrorKind::damaged,
        fmt::format(
            "{}: the {} bytes after generation {} are damaged and may hold data, so nothing is appended; "
            "'vfarch repair' may restore them, and vfpack --from-archive copies the whole generations to a new archive",
            output.path(), tail_size, base->trailer().generation));
  }
  if (base->end().tail == read::Tail::unfinished && warn) {
    warn(fmt::format("{}: cutting off {} bytes of an unfinished append after generation {}", output.path(), tail_size,
                     base->trailer().generation));
  }
  if (output.signer() == nullptr && warn && read::claims_signature(base->file(), base->trailer())) {
    warn(output.path() +
         ": is signed, and readers who trust its key will refuse what is added without --sign, until 'vfarch sign' is "
         "run");
  }
  return base;
}

}  // namespace vfarch::packing
