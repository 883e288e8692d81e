#include "remote/http/fork.h"

#include <pthread.h>

#include <csignal>
#include <thread>

namespace vfarch::remote {
namespace {

/// Read-locked by all who must not be forked. It lets new readers pass a waiting writer, which allows nesting.
pthread_rwlock_t gate = PTHREAD_RWLOCK_INITIALIZER;
unsigned forks = 0;

void enter_child() {
  // The child's thread has another id than the one that took the lock, so it cannot unlock it.
  ::pthread_rwlock_init(&gate, nullptr);
  ++forks;
}

[[gnu::constructor]] void watch_forks() {
  ::pthread_atfork([] { ::pthread_rwlock_wrlock(&gate); }, [] { ::pthread_rwlock_unlock(&gate); }, enter_child);
}

class BlockedSignals {
 public:
  BlockedSignals() {
    sigset_t all;
    ::sigfillset(&all);
    ::pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  ~BlockedSignals() { ::pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

NoFork::NoFork() { ::pthread_rwlock_rdlock(&gate); }
NoFork::~NoFork() { ::pthread_rwlock_unlock(&gate); }

void Mutex::lock() {
  ::pthread_rwlock_rdlock(&gate);
  mutex_.lock();
}

void Mutex::unlock() {
  mutex_.unlock();
  ::pthread_rwlock_unlock(&gate);
}

unsigned fork_count() { return forks; }

void start_thread(std::function<void()> work) {
  const BlockedSignals blocked;
  std::thread(std::move(work)).detach();
}

}  // namespace vfarch::remote
