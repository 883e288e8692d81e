#pragma once

#include <atomic>
#include <functional>
#include <stop_token>

#include "remote/http/message.h"

namespace vfarch::remote {

/// Repeats the requests to one server that fail for a reason that may pass, with growing pauses, until its patience
/// ends. Once it has given up, requests get a single attempt each until one succeeds or as much time again has passed:
/// the next reads then fail at once, and yet the first one after the server's return works. Thread-safe.
class Retrier {
 public:
  using Attempt = std::function<Reply(const Request&)>;

  /// Its patience is VFARCH_RETRY_TIME seconds.
  Retrier();

  /// The first reply that is final, or else the last one.
  Reply run(Request request, const std::stop_token& stop, const Attempt& attempt);

  Clock::duration patience() const { return patience_; }

 private:
  Clock::duration patience_;
  std::atomic<bool> has_answered_ = false;
  std::atomic<Clock::time_point> is_down_until_{};
};

/// Gives a token that asks to stop when a time is up.
class Alarm {
 public:
  explicit Alarm(Clock::duration time);
  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;
  ~Alarm() { dropped_.request_stop(); }

  std::stop_token token() const { return rung_.get_token(); }

 private:
  std::stop_source rung_;
  std::stop_source dropped_;
};

}  // namespace vfarch::remote
