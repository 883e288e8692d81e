#pragma once

// A process may fork while an archive is open: a mount does to become a daemon, and data loaders do for their workers.
// The child has the parent's memory but none of its threads. So a fork waits until no thread holds a lock of this
// module, or is inside libcurl or OpenSSL, which have locks of their own. The child then abandons all that belonged to
// threads, without running a destructor, and makes it anew.

#include <functional>
#include <memory>
#include <mutex>
#include <tuple>

namespace vfarch::remote {

/// Delays a fork for as long as it lives. They may nest.
class NoFork {
 public:
  NoFork();
  NoFork(const NoFork&) = delete;
  NoFork& operator=(const NoFork&) = delete;
  ~NoFork();
};

/// A mutex that no child inherits locked.
class Mutex {
 public:
  void lock();
  void unlock();

 private:
  std::mutex mutex_;
};

/// How many forks lie between this process and the one that loaded the module.
unsigned fork_count();

/// A T that belongs to one process, because threads use it. The caller guards it with a Mutex.
template <class T>
class PerProcess {
 public:
  ~PerProcess() {
    if (is_inherited()) std::ignore = value_.release();
  }

  bool is_inherited() const { return value_ && made_after_ != fork_count(); }

  T& get() {
    if (is_inherited()) std::ignore = value_.release();
    if (!value_) value_ = std::make_unique<T>();
    made_after_ = fork_count();
    return *value_;
  }

 private:
  std::unique_ptr<T> value_;
  unsigned made_after_ = 0;
};

/// Runs `work` on a detached thread that receives no signals, as those are the program's business.
void start_thread(std::function<void()> work);

}  // namespace vfarch::remote
