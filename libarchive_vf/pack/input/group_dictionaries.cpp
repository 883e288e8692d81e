#include "pack/input/group_dictionaries.h"

#include <algorithm>
#include <chrono>
#include <utility>

namespace vfarch::packing {
namespace {

/// Each training takes some ten times its sample in memory.
constexpr unsigned kMaxGroupsAhead = 4;

}  // namespace

GroupDictionaries::GroupDictionaries(std::span<const FileGroup> groups, const FileOpener& open,
                                     DictionaryChooser& chooser, const PackPlan& plan, bool is_capped)
    : groups_(groups),
      open_(open),
      chooser_(chooser),
      threads_(plan.threads),
      ahead_(is_capped || threads_ == 1 ? 0 : std::min(threads_, kMaxGroupsAhead)),
      proposals_(groups.size()),
      queue_(std::min(threads_, kMaxGroupsAhead + 1)) {}

DictionaryChooser::Proposal GroupDictionaries::propose(std::size_t group, unsigned threads) const {
  return chooser_.propose(sample_group(groups_[group], open_, chooser_.sample_size(), threads),
                          groups_[group].new_bytes, true, threads);
}

DictionaryPtr GroupDictionaries::next() {
  const std::size_t number = next_++;
  for (std::size_t later = next_; later < std::min(groups_.size(), next_ + ahead_); ++later) {
    if (proposals_[later].valid() || !can_work_ahead_for(later)) continue;
    std::packaged_task<DictionaryChooser::Proposal()> job([this, later] { return propose(later, 1); });
    proposals_[later] = job.get_future();
    queue_.add(std::packaged_task<void()>(std::move(job)));
  }

  const FileGroup& group = groups_[number];
  const PieceSource pieces = [&](std::uint64_t offset, std::size_t size) {
    return sample_range(group, open_, offset, size);
  };
  if (can_work_ahead_for(number)) {
    auto& started = proposals_[number];
    while (started.valid() && started.wait_for(std::chrono::seconds(0)) != std::future_status::ready && queue_.help()) {
    }
    return chooser_.decide(started.valid() ? started.get() : propose(number, threads_), group.new_bytes, pieces);
  }
  std::string sample;
  if (chooser_.needs_samples()) {
    sample = chooser_.samples_start() ? pieces(0, chooser_.sample_size())
                                      : sample_group(group, open_, chooser_.sample_size(), threads_);
  }
  return chooser_.choose(std::move(sample), group.new_bytes, pieces);
}

}  // namespace vfarch::packing
