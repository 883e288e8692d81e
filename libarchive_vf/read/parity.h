#pragma once

#include "format/parity.h"
#include "read/reader.h"

namespace vfarch::read {

/// How far a generation has recovery data.
struct Protection {
  unsigned percent = 0;   ///< 0 if it has none.
  std::uint64_t end = 0;  ///< Of the trailer that ends the last span.
};

Protection protection_of(const Reader& reader);

/// The stripe's sectors, end to end. Going through the stripes in order keeps a disk's reads long.
std::string read_stripe(const ArchiveFile& file, const format::ParitySpan& span, std::uint32_t stripe);

}  // namespace vfarch::read
