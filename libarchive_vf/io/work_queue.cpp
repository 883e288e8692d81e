#include "io/work_queue.h"

namespace vfarch::io {

void WorkQueue::add(std::packaged_task<void()> job) {
  const std::lock_guard lock(mutex_);
  waiting_.push_back(std::move(job));
  if (workers_.size() < max_workers_) workers_.emplace_back([this](const std::stop_token& stop) { work(stop); });
  added_.notify_one();
}

bool WorkQueue::help(std::size_t keep) {
  std::unique_lock lock(mutex_);
  if (waiting_.size() <= keep) return false;
  std::packaged_task<void()> job = std::move(waiting_.front());
  waiting_.pop_front();
  lock.unlock();
  job();
  return true;
}

void WorkQueue::work(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    if (help()) continue;
    std::unique_lock lock(mutex_);
    added_.wait(lock, stop, [&] { return !waiting_.empty(); });
  }
}

}  // namespace vfarch::io
