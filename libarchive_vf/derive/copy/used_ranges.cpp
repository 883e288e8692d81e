#include "derive/copy/used_ranges.h"

#include <algorithm>

namespace vfarch::packing {
namespace {

constexpr std::uint64_t kMaxGap = 1024;
constexpr std::size_t kLeastToSort = 64U << 10;

}  // namespace

UsedRanges::UsedRanges(bool is_exact) : max_gap_(is_exact ? 0 : kMaxGap) {}

/// Returns whether `range` starts in `last` or soon after it, and is now part of it.
bool UsedRanges::join(io::Range& last, io::Range range) const {
  if (range.offset < last.offset || range.offset > last.end() + max_gap_) return false;
  last.size = std::max(last.end(), range.end()) - last.offset;
  return true;
}

void UsedRanges::add(std::span<const format::Extent> extents) {
  for (const format::Extent& extent : extents) {
    if (extent.kind == format::ExtentKind::hole) continue;
    const io::Range range{extent.source, extent.kind == format::ExtentKind::periodic ? extent.period : extent.length};
    if (ranges_.empty() || !join(ranges_.back(), range)) ranges_.push_back(range);
    if (ranges_.size() >= 2 * sorted_size_ + kLeastToSort) sorted();
  }
}

std::span<const io::Range> UsedRanges::sorted() {
  std::ranges::sort(ranges_, {}, &io::Range::offset);
  sorted_size_ = 0;
  for (const io::Range range : ranges_) {
    if (sorted_size_ == 0 || !join(ranges_[sorted_size_ - 1], range)) ranges_[sorted_size_++] = range;
  }
  ranges_.resize(sorted_size_);
  return ranges_;
}

}  // namespace vfarch::packing
