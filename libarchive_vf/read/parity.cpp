#include "read/parity.h"

#include <algorithm>

namespace vfarch::read {

Protection protection_of(const Reader& reader) {
  const format::SectionRef ref = find_section(reader.sections(), format::kRateSection, 0);
  if (!ref) return {};
  format::Trailer trailer = reader.trailer();
  while (trailer.previous_offset > ref.offset) trailer = read_trailer(reader.file(), trailer.previous_offset);
  try {
    return {format::decode_rate(reader.file().read_section(ref, format::kRateSection, 0, format::kRateSize)),
            trailer.end()};
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    return {.end = trailer.end(), .is_damaged = true};
  }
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

}  // namespace vfarch::read
