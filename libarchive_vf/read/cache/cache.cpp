#include "read/cache/cache.h"

#include <cassert>
#include <utility>

namespace vfarch::read {
namespace {

/// Charged to each entry, for its nodes in the map and the queue and for the allocator's overhead.
constexpr std::size_t kEntryOverhead = 256;

/// The lock is held for some tens of nanoseconds, and to sleep and be woken takes microseconds. So a thread that finds
/// it taken first tries again so many times.
constexpr int kTriesBeforeSleeping = 64;

std::unique_lock<std::mutex> lock_soon(std::mutex& mutex) {
  for (int tries = 0; tries < kTriesBeforeSleeping; ++tries) {
    if (mutex.try_lock()) return {mutex, std::adopt_lock};
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
  }
  return std::unique_lock(mutex);
}

}  // namespace

std::shared_ptr<const void> Cache::acquire(const Key& key, bool reserve) {
  std::unique_lock lock = lock_soon(mutex_);
  for (auto found = entries_.find(key); found != entries_.end(); found = entries_.find(key)) {
    if (Entry& entry = found->second; entry.value) {
      entry.recently_used = true;
      return entry.value;
    }
    loaded_.wait(lock);
  }
  if (reserve) entries_.try_emplace(key);
  return nullptr;
}

void Cache::publish(const Key& key, std::shared_ptr<const void> value, std::size_t size) {
  const std::lock_guard lock(mutex_);
  const auto place = queue_.insert(queue_.end(), key);
  entries_.at(key) = {std::move(value), size + kEntryOverhead, false, place};
  used_ += size + kEntryOverhead;
  for (std::size_t steps = 2 * queue_.size(); used_ > budget_ && steps > 0; --steps) {
    const auto oldest = entries_.find(queue_.front());
    if (std::exchange(oldest->second.recently_used, false) || oldest->second.value.use_count() > 1) {
      queue_.splice(queue_.end(), queue_, queue_.begin());
    } else {
      erase(oldest);
    }
  }
  loaded_.notify_all();
}

void Cache::abandon(const Key& key) {
  const std::lock_guard lock(mutex_);
  entries_.erase(key);
  loaded_.notify_all();
}

void Cache::drop(const Key& key) {
  const std::lock_guard lock(mutex_);
  if (const auto found = entries_.find(key); found != entries_.end() && found->second.value) erase(found);
}

void Cache::erase(Entries::iterator entry) {
  assert(entry->second.value && entry->second.size <= used_);
  used_ -= entry->second.size;
  queue_.erase(entry->second.place);
  entries_.erase(entry);
}

std::uint64_t Cache::used() const {
  const std::lock_guard lock(mutex_);
  return used_;
}

}  // namespace vfarch::read
