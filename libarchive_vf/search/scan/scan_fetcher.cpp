#include "search/scan/scan_fetcher.h"

#include <algorithm>
#include <utility>

#include "read/fetching.h"

namespace vfarch::search {
namespace {

constexpr std::uint64_t kFirstBatchSize = 2U << 20;
constexpr std::uint64_t kGrowth = 4;

}  // namespace

ScanFetcher::ScanFetcher(const SearchPlan& plan, std::span<const std::uint32_t> order)
    : reader_(plan.reader), batches_(1), batch_of_(plan.segments.size()) {
  const std::uint64_t largest = reader_.file().source()->window() / 2;
  std::uint64_t limit = std::min(kFirstBatchSize, largest);
  std::uint64_t size = 0;
  for (const std::uint32_t segment : order) {
    if (size >= limit) {
      batches_.emplace_back();
      limit = std::min(kGrowth * limit, largest);
      size = 0;
    }
    batches_.back().push_back(plan.segments[segment].record);
    batch_of_[segment] = static_cast<std::uint32_t>(batches_.size() - 1);
    size += plan.segments[segment].record.ref.size;
  }
}

void ScanFetcher::reach(std::uint32_t segment) {
  for (std::size_t batch = batch_of_[segment]; batch < batches_.size() && batch <= batch_of_[segment] + 1; ++batch) {
    if (batches_[batch].empty()) continue;
    try {
      read::fetch_segments(reader_, std::exchange(batches_[batch], {}), io::Need::planned);
    } catch (const std::exception&) {
      return;
    }
  }
}

}  // namespace vfarch::search
