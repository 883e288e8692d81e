#pragma once

// Puts what a reader is about to read into the kernel's cache. That spares each file of a walk a round trip to the
// daemon, and gives a second core a share in a large file.
//
// A thread of its own decodes what the two planners choose, and hands it to the kernel with a "store" notice. A store
// waits for any page that a pending read has locked, and nothing interrupts that wait. So no thread that serves
// requests ever stores, or waits without a limit for the one that does, and a signal ends the session only between two
// stores. The planners keep the stores away from the reader, so that such waits are rare. Against a death in the middle
// of one, the thread first starts an AbortWatcher, and it stores only while that watches.
//
// What cannot be decoded is not stored. Its reader then asks for it, and gets the error as without storing.

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "forecast.h"
#include "stretch_planner.h"
#include "tree.h"
#include "vfarch/tooling/access.h"
#include "walk_planner.h"
#include "watchers.h"

struct fuse_session;

namespace vfarch::fusefs {

/// Thread-safe. Its thread starts at first need. It must end before the session does.
class StoreAhead {
 public:
  /// With `poll`, the thread stays awake for a moment when it runs out of work.
  StoreAhead(Tree& tree, fuse_session* session, const Connection& connection, bool poll);

  /// As WalkPlanner's.
  void note_listing(Node directory, bool is_start, std::span<const FileRange> files);
  void note_end_of_listing(Node directory);

  /// As File::read(), for a request of the kernel.
  std::size_t read(Node inode, std::uint64_t offset, std::span<char> buffer);

  /// Whether the thread is using a core.
  bool is_busy() const { return is_busy_; }

 private:
  void wake_and_unlock(std::unique_lock<std::mutex>& lock, bool for_forecast = false);
  void work(const std::stop_token& stop);
  bool store_next(std::span<char> buffer);
  bool store(const FileRange& range, std::span<char> buffer, Access access);

  Tree& tree_;
  fuse_session* const session_;
  const Connection connection_;
  const bool poll_;
  Forecast forecast_;
  std::atomic<bool> is_called_ = false;  ///< There may be new work.
  std::atomic<bool> is_busy_ = false;
  std::atomic<bool> has_given_up_ = false;   ///< For want of a watcher.
  std::atomic<bool> is_overtaken_ = false;   ///< The kernel has asked for the range that is under way.
  std::atomic<std::uint64_t> finished_ = 0;  ///< Counts stores, as `started_` does.

  std::mutex mutex_;
  std::condition_variable_any called_;
  WalkPlanner walks_;
  StretchPlanner stretches_;
  FileRange under_way_;
  std::uint64_t started_ = 0;
  std::jthread thread_;
};

}  // namespace vfarch::fusefs
