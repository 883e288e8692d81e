#include "serve.h"

#include <linux/fuse.h>
#include <pthread.h>

#include <atomic>
#include <bit>
#include <cerrno>
#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <vector>

#include <fuse_lowlevel.h>

#include "request_poller.h"
#include "signals.h"
#include "vfarch/tooling/machine.h"

namespace vfarch::fusefs {
namespace {

/// Tells from the senders of the last requests whether several readers are at work. Races only blur the guess.
class ReaderCounter {
 public:
  void note(std::uint32_t sender) {
    // 0 is the kernel itself.
    if (sender == 0) return;
    const bool differs = last_sender_.exchange(sender) != sender;
    changes_ = static_cast<std::uint16_t>(changes_ << 1 | (differs ? 1 : 0));
  }

  /// One change is just one program after another.
  bool sees_several() const { return std::popcount(changes_.load()) >= 2; }

 private:
  std::atomic<std::uint32_t> last_sender_ = 0;
  std::atomic<std::uint16_t> changes_ = 0;  ///< A bit for each of the last requests: did its sender differ?
};

class Server {
 public:
  Server(fuse_session* session, unsigned threads, bool always_listens = false)
      : session_(session), max_helpers_(threads - 1), always_listens_(always_listens) {}

  int run(const std::function<bool()>& may_poll) {
    Buffer buffer;
    RequestPoller poller;
    const bool reader_has_own_core = core_count() > 1;
    int result = 0;
    while ((result = serve_one(buffer, false)) > 0) {
      if (always_listens_) continue;
      if (readers_.sees_several()) {
        call_helpers();
      } else if (reader_has_own_core && may_poll()) {
        poller.await_request(fuse_session_fd(session_));
      }
    }
    std::unique_lock lock(mutex_);
    has_ended_ = true;
    lock.unlock();
    // A helper may be waiting in read(2), which only cancelling it ends.
    for (std::jthread& helper : helpers_) ::pthread_cancel(helper.native_handle());
    helpers_.clear();
    return result;
  }

 private:
  struct Buffer : fuse_buf {
    Buffer() : fuse_buf{} {}
    Buffer(const Buffer&) = delete;
    Buffer& operator=(const Buffer&) = delete;
    ~Buffer() { std::free(mem); }
  };

  /// Positive to go on.
  int serve_one(Buffer& buffer, bool is_helper) {
    if (fuse_session_exited(session_) != 0) return 0;
    if (is_helper) ::pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, nullptr);
    ++listening_;
    const int size = fuse_session_receive_buf(session_, &buffer);
    const bool was_last_to_listen = --listening_ == 0;
    if (is_helper) ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
    if (size <= 0) return size == -EINTR ? 1 : size;
    if ((buffer.flags & FUSE_BUF_IS_FD) == 0) readers_.note(static_cast<const fuse_in_header*>(buffer.mem)->pid);
    if (always_listens_ && was_last_to_listen) call_helpers();
    fuse_session_process_buf(session_, &buffer);
    return size;
  }

  void call_helpers() {
    if (!always_listens_ && resting_ == 0 && helpers_.size() == max_helpers_) return;
    const std::lock_guard lock(mutex_);
    called_.notify_all();
    if (has_ended_ || helpers_.size() == max_helpers_) return;
    try {
      helpers_.push_back(start_thread([this](const std::stop_token& stop) { help(stop); }));
    } catch (const std::system_error&) {
      max_helpers_ = helpers_.size();  // The system has no more threads to give.
    }
  }

  void help(const std::stop_token& stop) {
    ::pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
    Buffer buffer;
    while (!stop.stop_requested() && serve_one(buffer, true) > 0) {
      if (always_listens_ || readers_.sees_several()) continue;
      std::unique_lock lock(mutex_);
      ++resting_;
      called_.wait(lock, stop, [&] { return readers_.sees_several(); });
      --resting_;
    }
  }

  fuse_session* session_;
  std::size_t max_helpers_;
  const bool always_listens_;  ///< Helpers then never rest, and any thread may start one.
  bool has_ended_ = false;
  std::atomic<unsigned> listening_ = 0;
  ReaderCounter readers_;
  std::atomic<unsigned> resting_ = 0;
  std::mutex mutex_;
  std::condition_variable_any called_;
  std::vector<std::jthread> helpers_;
};

}  // namespace

int serve_requests(fuse_session* session, unsigned threads, const std::function<bool()>& may_poll) {
  return Server(session, threads).run(may_poll);
}

int serve_slow_requests(fuse_session* session) { return Server(session, kMaxSlowRequests, true).run({}); }

}  // namespace vfarch::fusefs
