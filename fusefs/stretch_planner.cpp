#include "stretch_planner.h"

#include <algorithm>

namespace vfarch::fusefs {
namespace {

/// A few segments, because the one at each end is made ready by both threads.
constexpr std::uint64_t kGap = 1U << 20;

/// The kernel has two requests for a reader under way, and may send them out of order. This is how far that reaches.
constexpr std::uint64_t kLead = 512U << 10;

}  // namespace

void StretchPlanner::note_read(const FileRange& read, std::uint64_t file_size) {
  const bool is_in_order = stretch_start_ == 0
                               ? read.offset == position_
                               : read.offset + kLead >= position_ && read.offset <= std::max(position_, next_) + kLead;
  if (read.inode != inode_ || !is_in_order) {
    *this = {};
    inode_ = read.inode;
    run_start_ = read.offset;
  }
  position_ = std::max(position_, read.end());
  const std::uint64_t run = position_ - run_start_;
  if (run < kMinRun || position_ + kLead < stretch_start_) return;
  stretch_start_ = next_ = (std::max(position_, next_) + kGap) / kMaxStored * kMaxStored;
  stretch_end_ = std::min(file_size, stretch_start_ + std::min(2 * run, kMaxStretch) / kMaxStored * kMaxStored);
}

std::optional<FileRange> StretchPlanner::take() {
  if (!has_work()) return std::nullopt;
  const FileRange part{inode_, next_, std::min(kMaxStored, stretch_end_ - next_)};
  next_ = part.end();
  return part;
}

}  // namespace vfarch::fusefs
