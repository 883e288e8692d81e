#include "read/content/read_ahead.h"

#include <algorithm>

namespace vfarch::read {
namespace {

/// Enough for a few readers at once.
constexpr std::size_t kMaxRequests = 4 * ReadAhead::kDistance;

}  // namespace

void ReadAhead::request(const format::SegmentRecord& record) {
  const std::lock_guard lock(mutex_);
  if (std::ranges::find(recent_, record.ref.offset) != recent_.end()) return;
  if (recent_.size() == kMaxRequests) recent_.pop_front();
  if (waiting_.size() == kMaxRequests) waiting_.pop_front();
  recent_.push_back(record.ref.offset);
  waiting_.push_back(record);
  if (!thread_.joinable()) thread_ = std::jthread([this](const std::stop_token& stop) { work(stop); });
  requested_.notify_one();
}

void ReadAhead::work(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (requested_.wait(lock, stop, [&] { return !waiting_.empty(); }) && !stop.stop_requested()) {
    const format::SegmentRecord record = waiting_.front();
    waiting_.pop_front();
    lock.unlock();
    try {
      segments_.prepare(record);
    } catch (const std::exception&) {
      // The reader loads this segment itself, and reports the fault if its own range has it.
    }
    lock.lock();
  }
}

}  // namespace vfarch::read
