#include "request_poller.h"

#include <poll.h>

#include <algorithm>

namespace vfarch::fusefs {
namespace {

/// A reader that does little else sends its next request within this time.
constexpr std::chrono::microseconds kWait(50);

/// After this many polls in a row find no request, each further miss stops polling for kRest. Polling in vain then
/// takes at most a hundredth of a core.
constexpr unsigned kMaxMisses = 8;
constexpr auto kRest = 100 * kWait;

}  // namespace

void RequestPoller::await_request(int device) {
  auto now = std::chrono::steady_clock::now();
  if (now < rests_until_) return;
  pollfd request{device, POLLIN, 0};
  const auto deadline = now + kWait;
  while (now < deadline && ::poll(&request, 1, 0) == 0) now = std::chrono::steady_clock::now();
  misses_ = now < deadline ? 0 : std::min(misses_ + 1, kMaxMisses);
  if (misses_ == kMaxMisses) rests_until_ = now + kRest;
}

}  // namespace vfarch::fusefs
