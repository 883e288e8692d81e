#pragma once

#include <chrono>

namespace vfarch::fusefs {

/// Polls for the next request for a moment after a reply, because waking a sleeping thread costs as much as a short
/// read does. While requests are far apart, it seldom polls. For one thread.
class RequestPoller {
 public:
  /// Returns when `device` can be read, or when sleeping is the better way to wait for that.
  void await_request(int device);

 private:
  std::chrono::steady_clock::time_point rests_until_;
  unsigned misses_ = 0;  ///< Polls in a row that ended without a request.
};

}  // namespace vfarch::fusefs
