#include "read/parity.h"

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

}  // namespace vfarch::read
