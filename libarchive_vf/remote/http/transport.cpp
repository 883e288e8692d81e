#include "remote/http/transport.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <list>

#include "remote/http/fork.h"
#include "remote/http/transfer.h"

namespace vfarch::remote {
namespace {

constexpr long kKeptConnections = 64;
constexpr std::chrono::milliseconds kLongestSleep = std::chrono::hours(1);

std::atomic<std::uint64_t> requests_made = 0;
std::atomic<std::uint64_t> bytes_received = 0;
std::atomic<std::uint64_t> bytes_sent = 0;

/// Once it has started it is never destroyed, and its thread sleeps while there is nothing to do.
class Transport {
 public:
  Transport() : multi_(curl_multi_init()) {
    if (multi_ == nullptr) throw std::bad_alloc();
    curl_multi_setopt(multi_, CURLMOPT_MAXCONNECTS, kKeptConnections);
    start_thread([this] { run(); });
  }

  Reply perform(const Request& request, const std::stop_token& stop) {
    std::unique_lock lock(mutex_);
    Job job{Transfer(request)};
    jobs_.push_back(&job);
    curl_multi_wakeup(multi_);
    const auto is_done = [&] { return job.is_done; };
    if (!job.done.wait(lock, stop, is_done)) {
      job.is_cancelled = true;
      curl_multi_wakeup(multi_);
      job.done.wait(lock, is_done);
    }
    return job.transfer.take_reply();
  }

 private:
  struct Job {
    Transfer transfer;
    std::condition_variable_any done;
    bool is_started = false;
    bool is_cancelled = false;
    bool is_done = false;
  };

  [[noreturn]] void run() {
    for (;;) {
      const std::chrono::milliseconds sleep = step();
      curl_multi_poll(multi_, nullptr, 0, static_cast<int>(sleep.count()), nullptr);
    }
  }

  /// Returns how long there is until the next deadline.
  std::chrono::milliseconds step() {
    const NoFork guard;
    std::unique_lock lock(mutex_);
    for (Job* job : jobs_) {
      if (!std::exchange(job->is_started, true)) curl_multi_add_handle(multi_, job->transfer.handle());
    }
    lock.unlock();
    int count = 0;
    curl_multi_perform(multi_, &count);
    lock.lock();
    while (const CURLMsg* message = curl_multi_info_read(multi_, &count)) {
      const auto is_its = [&](const Job* job) { return job->transfer.handle() == message->easy_handle; };
      finish(**std::ranges::find_if(jobs_, is_its), message->data.result);
    }
    const Clock::time_point now = Clock::now();
    Clock::time_point wake = now + kLongestSleep;
    for (auto next = jobs_.begin(); next != jobs_.end();) {
      Job& job = **next++;
      if (job.is_cancelled || job.transfer.deadline() <= now) {
        finish(job, job.is_cancelled ? CURLE_ABORTED_BY_CALLBACK : CURLE_OPERATION_TIMEDOUT);
      } else {
        wake = std::min(wake, job.is_started ? job.transfer.deadline() : now);
      }
    }
    return std::chrono::ceil<std::chrono::milliseconds>(wake - now);
  }

  void finish(Job& job, CURLcode result) {
#if CURL_AT_LEAST_VERSION(7, 87, 0)
    // Or all transfers would wait for this one's look-up of a name to end.
    if (result != CURLE_OK) curl_easy_setopt(job.transfer.handle(), CURLOPT_QUICK_EXIT, 1L);
#endif
    curl_multi_remove_handle(multi_, job.transfer.handle());
    job.transfer.finish(result);
    ++requests_made;
    bytes_received += job.transfer.bytes_received();
    bytes_sent += job.transfer.bytes_sent();
    jobs_.remove(&job);
    job.is_done = true;
    job.done.notify_one();
  }

  CURLM* const multi_;
  Mutex mutex_;
  std::list<Job*> jobs_;
};

Transport& transport() {
  static Mutex mutex;
  static auto* const one = new PerProcess<Transport>;
  const std::lock_guard lock(mutex);
  return one->get();
}

}  // namespace

Reply perform(const Request& request, const std::stop_token& stop) { return transport().perform(request, stop); }

Traffic traffic_so_far() { return {requests_made, bytes_received, bytes_sent}; }

}  // namespace vfarch::remote
