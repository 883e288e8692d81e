#pragma once

#include "format/container/parity.h"
#include "read/reader.h"

namespace vfarch::read {

/// How much recovery data a generation has, and how far into the archive it reaches.
struct Protection {
  unsigned percent = 0;     ///< 0 if it has none.
  std::uint64_t end = 0;    ///< Where the trailer of the last span with parity ends.
  bool is_damaged = false;  ///< The section that gives the rate is. `percent` is then 0.
};

Protection protection_of(const Reader& reader);

}  // namespace vfarch::read
