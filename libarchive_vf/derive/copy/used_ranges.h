#pragma once

#include <span>
#include <vector>

#include "format/catalog/records.h"
#include "io/byte_source.h"

namespace vfarch::packing {

/// The parts of a content stream that some extents point into.
class UsedRanges {
 public:
  /// Unless it `is_exact`, small gaps count as used, which keeps the list short.
  explicit UsedRanges(bool is_exact);

  void add(std::span<const format::Extent> extents);

  /// They rise, and do not touch.
  std::span<const io::Range> sorted();

 private:
  bool join(io::Range& last, io::Range range) const;

  std::uint64_t max_gap_;
  std::vector<io::Range> ranges_;
  std::size_t sorted_size_ = 0;
};

}  // namespace vfarch::packing
