#include "read/container/signature_place.h"

#include <algorithm>

#include "format/container/fingerprint.h"
#include "read/container/spans.h"

namespace vfarch::read {

std::optional<std::uint64_t> place_of_signature(const ArchiveFile& file, const format::Trailer& trailer) {
  const std::uint64_t start = std::max<std::uint64_t>(format::start_of_commit(trailer), format::kHeaderSize);
  const auto ending_at = [&](std::uint64_t end) -> std::optional<std::uint64_t> {
    if (end < start + format::kSignatureSize) return std::nullopt;
    const std::optional<format::Frame> frame = file.read_frame(end - format::kSignatureSize);
    if (!frame || frame->type != format::kSignatureSection) return std::nullopt;
    return end - format::kSignatureSize;
  };
  if (const auto place = ending_at(trailer.offset)) return place;
  const std::optional<format::ParitySpan> span = span_before(file, trailer);
  return span ? ending_at(span->end) : std::nullopt;
}

std::optional<format::Signature> signature_of_commit(const ArchiveFile& file, const format::Trailer& trailer) {
  const std::optional<std::uint64_t> place = place_of_signature(file, trailer);
  return place ? format::decode_signature(file.read(*place, format::kSignatureSize), *place) : std::nullopt;
}

}  // namespace vfarch::read
