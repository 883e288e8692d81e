#include "search/scan/scan_scheduler.h"

#include <algorithm>
#include <cassert>
#include <system_error>
#include <utility>

#include "io/parallel.h"
#include "io/stop_flag.h"

namespace vfarch::search {
namespace {

/// Enough to ride out a slow segment. More would only be wasted when the caller stops early.
constexpr std::size_t kAheadPerThread = 8;

}  // namespace

ScanScheduler::ScanScheduler(const SearchPlan& plan, unsigned threads, std::size_t budget,
                             const std::function<Scanner()>& make_scanner)
    : plan_(plan),
      budget_(budget),
      most_ahead_(kAheadPerThread * io::thread_count(threads)),
      slots_(plan.segments.size()),
      own_scanner_(make_scanner()) {
  for (const PlannedFile& file : plan.files) {
    if (file.is_decoded) continue;
    for (const FilePiece& piece : plan.pieces_of(file)) {
      if (!piece.is_range() || plan.segments[piece.segment].is_ruled_out || plan.skips(file, piece)) continue;
      if (slots_[piece.segment].uses_left++ == 0) order_.push_back(piece.segment);
    }
  }
  queue_.emplace(plan.reader, order_.size(), [&](std::size_t i) { return plan.segments[order_[i]].record; });
  std::vector<Scanner> scanners;
  while (scanners.size() + 1 < std::min<std::size_t>(io::thread_count(threads), order_.size())) {
    scanners.push_back(make_scanner());
  }
  workers_.reserve(scanners.size());
  try {
    for (Scanner& scanner : scanners) workers_.emplace_back([this, own = std::move(scanner)] { work(own); });
  } catch (const std::system_error&) {
    // The threads that did start, and the caller's, do all the work.
  }
}

ScanScheduler::~ScanScheduler() {
  const std::lock_guard lock(mutex_);
  is_stopping_ = true;
  changed_.notify_all();
}

bool ScanScheduler::can_scan_ahead() {
  while (next_ < order_.size() && slots_[order_[next_]].state != State::waiting) ++next_;
  return next_ < order_.size() && ahead_ < most_ahead_ && used_ < budget_;
}

void ScanScheduler::scan(std::uint32_t segment, const Scanner& scanner, std::unique_lock<std::mutex>& lock) {
  Slot& slot = slots_[segment];
  assert(slot.state == State::waiting && slot.is_wanted);
  slot.state = State::running;
  slot.is_ahead = true;
  ++ahead_;
  queue_->reach(plan_.segments[segment].record);
  lock.unlock();
  std::unique_ptr<const SegmentResult> result;
  try {
    result = scanner(plan_.segments[segment]);
  } catch (const std::exception&) {
    // The caller gets no result, reads for itself, and meets the fault there if it is in one of its files.
  }
  lock.lock();
  slot.state = State::done;
  if (slot.is_wanted && result) {
    used_ += result->memory_size();
    slot.result = std::move(result);
  }
  changed_.notify_all();
}

void ScanScheduler::catch_up(Slot& slot) {
  if (std::exchange(slot.is_ahead, false)) --ahead_;
  changed_.notify_all();
}

void ScanScheduler::work(const Scanner& scanner) {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [&] { return is_stopping_ || can_scan_ahead() || next_ == order_.size(); });
    if (is_stopping_ || next_ == order_.size()) return;
    scan(order_[next_], scanner, lock);
  }
}

const SegmentResult* ScanScheduler::result_for(const FilePiece& piece) {
  io::stop_if_asked();
  Slot& slot = slots_[piece.segment];
  if (slot.is_claimed) return slot.result.get();
  std::unique_lock lock(mutex_);
  while (slot.state != State::done) {
    if (slot.state == State::waiting) {
      if (used_ >= budget_) return nullptr;
      scan(piece.segment, own_scanner_, lock);
    } else if (can_scan_ahead()) {
      scan(order_[next_], own_scanner_, lock);
    } else {
      changed_.wait(lock);
    }
  }
  slot.is_claimed = true;
  catch_up(slot);
  return slot.result.get();
}

void ScanScheduler::release(const FilePiece& piece) {
  if (!piece.is_range() || plan_.segments[piece.segment].is_ruled_out) return;
  Slot& slot = slots_[piece.segment];
  assert(slot.uses_left != 0);
  if (--slot.uses_left != 0) return;
  const std::lock_guard lock(mutex_);
  slot.is_wanted = false;
  if (slot.state == State::waiting) slot.state = State::done;
  if (slot.result) used_ -= slot.result->memory_size();
  slot.result.reset();
  catch_up(slot);
}

}  // namespace vfarch::search
