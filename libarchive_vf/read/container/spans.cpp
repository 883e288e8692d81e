#include "read/container/spans.h"

#include <algorithm>
#include <vector>

#include <fmt/format.h>

#include "format/container/fingerprint.h"
#include "io/parallel.h"

namespace vfarch::read {
namespace {

/// Has a whole section of the largest size, and a dozen of those that vfpack writes.
constexpr std::uint64_t kSearchedForParity = 224U << 10;

}  // namespace

std::optional<format::ParitySpan> span_at(const ArchiveFile& file, std::uint64_t offset) try {
  const std::optional<format::Frame> frame = file.read_frame(offset);
  if (!frame || frame->type != format::kParitySection) return std::nullopt;
  return format::ParitySpan::decode(
      *frame, offset, file.read_section({offset, frame->size}, frame->type, frame->identity, format::kMaxParitySize));
} catch (const Error& error) {
  if (error.kind() != ErrorKind::damaged) throw;
  return std::nullopt;
}

std::optional<format::ParitySpan> span_before(const ArchiveFile& file, const format::Trailer& trailer) {
  const std::uint64_t commit_size = trailer.offset - std::min(trailer.offset, format::start_of_commit(trailer));
  const std::uint64_t start = trailer.offset - std::min(commit_size, kSearchedForParity);
  // Parity follows every section that the trailer refers to.
  const std::uint64_t first = std::max({start, trailer.catalog.end(), trailer.sections.end()});
  if (first >= trailer.offset) return std::nullopt;
  const std::string bytes = file.read(first, trailer.offset - first);
  for (std::size_t at = bytes.size(); at != 0 && (at = bytes.rfind("prty", at - 1)) != std::string::npos;) {
    if (bytes.size() - at < format::kFrameSize ||
        !format::decode_frame(std::string_view(bytes).substr(at, format::kFrameSize), first + at))
      continue;
    if (auto span = span_at(file, first + at); span && span->trailer_offset() == trailer.offset) return span;
  }
  return std::nullopt;
}

std::string read_stripe(const ArchiveFile& file, const format::ParitySpan& span, std::uint32_t stripe) {
  const auto [first, last] = span.group_of(stripe);
  if (stripe == first) {
    file.will_need(io::Need::strided, [&, from = first, to = last](io::Needs& needs) {
      for (std::uint32_t column = 0; column < span.columns(); ++column) {
        needs.ranges.push_back({span.sector_offset(from, column), std::uint64_t{to - from} * span.sector_size});
      }
    });
  }
  std::string sectors(span.stripe_size(), '\0');
  for (std::uint32_t column = 0; column < span.columns(); ++column) {
    const std::uint64_t offset = span.sector_offset(stripe, column);
    if (offset >= span.end) break;
    file.read(offset, {&sectors[std::size_t{column} * span.sector_size],
                       std::min<std::uint64_t>(span.sector_size, span.end - offset)});
  }
  return sectors;
}

std::string framed_parity(const format::ParitySpan& span, std::uint64_t number, const std::string& payload) {
  const format::SectionRef ref = span.section(number);
  const format::Frame frame{format::kParitySection, span.generation, number, ref.size, format::checksum(payload)};
  return format::encode_frame(frame, ref.offset) + payload;
}

void verify_span(const ArchiveFile& file, const format::ParitySpan& span, unsigned threads) {
  format::require(file.read(span.trailer_offset(), format::kTrailerSize) == span.trailer_section(),
                  "its parity holds a wrong copy of a trailer");
  io::parallel_for(span.stripes, threads, [&](std::size_t index) {
    const auto stripe = static_cast<std::uint32_t>(index);
    const std::vector<std::string> payloads = format::encode_stripe(span, read_stripe(file, span, stripe));
    for (std::uint32_t row = 0; row < span.rows; ++row) {
      const std::uint64_t number = span.section_number(stripe, row);
      const std::string expected = framed_parity(span, number, payloads[row]);
      if (file.read(span.section(number).offset, expected.size()) == expected) continue;
      format::damaged(fmt::format("the parity from byte {} on is not that of the bytes before it", span.end));
    }
  });
}

}  // namespace vfarch::read
