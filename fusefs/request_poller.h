#pragma once

#include <chrono>

namespace vfarch::fusefs {

/// Keeps a thread awake for a moment after a reply, because waking it for the next request costs as much as a short
/// read does. It mostly stands down while requests are far apart. For one thread.
class RequestPoller {
 public:
  /// Returns when `device` can be read, or when sleeping is the better way to wait for that.
  void await_request(int device);

 private:
  std::chrono::steady_clock::time_point rests_until_;
  unsigned misses_ = 0;  ///< Waits in a row that no request ended.
};

}  // namespace vfarch::fusefs
