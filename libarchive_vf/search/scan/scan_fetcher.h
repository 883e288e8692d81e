#pragma once

#include <span>
#include <vector>

#include "search/scan/search_plan.h"

namespace vfarch::search {

/// Has the segments of a remote archive fetched before a scan reaches them. It asks for them in batches, so that
/// neighbours share a request, and keeps one batch ahead. Batches start small, because a search may end at its first
/// match. For one thread at a time.
class ScanFetcher {
 public:
  /// `order` has the numbers of the segments, as they will be scanned.
  ScanFetcher(const SearchPlan& plan, std::span<const std::uint32_t> order);

  /// Call it before a segment is scanned. It throws nothing, as the scan meets any failure itself.
  void reach(std::uint32_t segment);

 private:
  const read::Reader& reader_;
  std::vector<std::vector<format::SegmentRecord>> batches_;  ///< Each is emptied when it is asked for.
  std::vector<std::uint32_t> batch_of_;
};

}  // namespace vfarch::search
