#pragma once

#include <condition_variable>
#include <deque>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

namespace vfarch::io {

/// Runs jobs in the order given, on `threads` threads of which the caller's is one: it works only in help().
/// Jobs that have not started are dropped with the queue.
class WorkQueue {
 public:
  explicit WorkQueue(unsigned threads) : max_workers_(threads - 1) {}

  void add(std::packaged_task<void()> job);

  /// Runs the next job here, if more than `keep` are waiting. Returns whether it did.
  bool help(std::size_t keep = 0);

 private:
  void work(const std::stop_token& stop);

  unsigned max_workers_;
  std::mutex mutex_;
  std::condition_variable_any added_;
  std::deque<std::packaged_task<void()>> waiting_;
  std::vector<std::jthread> workers_;
};

}  // namespace vfarch::io
