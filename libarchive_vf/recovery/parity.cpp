#include "recovery/parity.h"

#include "io/parallel.h"
#include "read/container/spans.h"

namespace vfarch::recovery {
namespace {

using format::kParitySection;
using format::ParitySpan;

/// Empty unless it is sound.
std::string read_payload(const read::ArchiveFile& file, const ParitySpan& span, std::uint64_t number) {
  const format::SectionRef ref = span.section(number);
  std::string sound;
  survives([&] {
    std::string payload = file.read_section(ref, kParitySection, number, ref.size);
    const format::Frame frame{kParitySection, span.generation, number, ref.size};
    if (ParitySpan::decode(frame, ref.offset, payload) == span) sound = std::move(payload);
  });
  return sound;
}

}  // namespace

std::vector<ParitySpan> find_spans(const read::ArchiveFile& file, const Survey& survey) {
  std::vector<ParitySpan> spans;
  std::uint64_t end = 0;
  for (const Section& section : survey.sections) {
    if (section.frame.type != kParitySection || section.offset < end) continue;
    survives([&] {
      ParitySpan span = ParitySpan::decode(
          section.frame, section.offset,
          file.read_section(section.ref(), kParitySection, section.frame.identity, format::kMaxParitySize));
      if (span.start < end) return;
      end = span.trailer_offset() + format::kTrailerSize;
      spans.push_back(std::move(span));
    });
  }
  return spans;
}

void check_parity(Inspection& inspection) {
  const read::ArchiveFile& file = inspection.file;
  std::uint64_t in_spans = 0;
  for (const ParitySpan& span : find_spans(file, inspection.survey)) {
    in_spans += span.section_count();
    inspection.faults.attempt([&] { read::verify_span(file, span, inspection.threads); });
  }
  const std::uint64_t count = std::ranges::count(inspection.survey.sections, kParitySection,
                                                 [](const Section& section) { return section.frame.type; });
  inspection.faults.require(count == in_spans, "a parity section is malformed or missing");
}

void mend_span(packing::ArchiveWriter& archive, const ParitySpan& span, unsigned threads) {
  const auto file = archive.output().open_for_reading();
  io::parallel_for(span.stripes, threads, [&](std::size_t index) {
    const auto stripe = static_cast<std::uint32_t>(index);
    std::string sectors = read::read_stripe(*file, span, stripe);
    std::vector<std::string> payloads(span.rows);
    for (std::uint32_t row = 0; row < span.rows; ++row) {
      payloads[row] = read_payload(*file, span, span.section_number(stripe, row));
    }
    const auto mended = format::mend_stripe(span, sectors, payloads);
    if (!mended) return;
    for (const std::uint32_t column : *mended) {
      const std::uint64_t offset = std::min(span.end, span.sector_offset(stripe, column));
      archive.mend(offset, {&sectors[std::size_t{column} * span.sector_size],
                            std::min<std::uint64_t>(span.sector_size, span.end - offset)});
    }
    if (std::ranges::none_of(payloads, &std::string::empty)) return;
    const std::vector<std::string> fresh = format::encode_stripe(span, sectors);
    for (std::uint32_t row = 0; row < span.rows; ++row) {
      const std::uint64_t number = span.section_number(stripe, row);
      if (payloads[row].empty())
        archive.mend(span.section(number).offset, read::framed_parity(span, number, fresh[row]));
    }
  });
  archive.mend(span.trailer_offset(), span.trailer_section());
}

}  // namespace vfarch::recovery
