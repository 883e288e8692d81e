#include "remote/http/retrier.h"

#include <algorithm>
#include <condition_variable>
#include <random>

#include "remote/http/fork.h"
#include "remote/http/text.h"
#include "vfarch/error.h"

namespace vfarch::remote {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

constexpr std::uint64_t kDefaultPatience = 30;
constexpr std::uint64_t kMostPatience = 86400;
constexpr Clock::duration kFirstPause = milliseconds(50);
constexpr Clock::duration kLongestPause = seconds(4);

/// For a server that cannot be reached and has never answered, which is most often a mistyped one.
constexpr Clock::duration kPatienceWithStrangers = seconds(1);

Clock::duration chosen_patience() {
  const std::string text = environment({"VFARCH_RETRY_TIME"});
  const std::optional<std::uint64_t> number = text.empty() ? kDefaultPatience : to_number(text);
  if (number && *number <= kMostPatience) return seconds(*number);
  throw Error(ErrorKind::invalid_argument, "VFARCH_RETRY_TIME: '" + text + "' is not a number of seconds, up to a day");
}

/// Between half of `pause` and all of it, so that requests that failed together do not come back together.
Clock::duration jitter(Clock::duration pause) {
  std::minstd_rand random(static_cast<unsigned>(Clock::now().time_since_epoch().count()));
  return Clock::duration(std::uniform_int_distribution<Clock::rep>(pause.count() / 2, pause.count())(random));
}

/// Returns false if it was stopped.
bool sleep_for(Clock::duration time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  return !std::condition_variable_any().wait_for(lock, stop, time, [&] { return stop.stop_requested(); });
}

}  // namespace

Retrier::Retrier() : patience_(chosen_patience()) {}

Reply Retrier::run(Request request, const std::stop_token& stop, const Attempt& attempt) {
  const Clock::duration least_stall = request.stall;
  request.needs_new_connection = Clock::now() < is_down_until_.load();
  std::optional<Clock::time_point> first_failure;
  Clock::duration pause = kFirstPause;
  for (unsigned attempts = 1;; ++attempts, pause = std::min(2 * pause, kLongestPause)) {
    Reply reply = attempt(request);
    reply.attempts = attempts;
    if (reply.status != 0) has_answered_ = true;
    if (!reply.may_pass()) {
      is_down_until_ = Clock::time_point();
      return reply;
    }
    const Clock::time_point now = Clock::now();
    if (now < is_down_until_.load()) return reply;
    // The time in which bytes moved is not spent waiting, so a slow transfer gets as many attempts as a quick one.
    first_failure = first_failure ? *first_failure + reply.busy_time : now;
    const bool is_stranger = reply.failure == Failure::unreachable && !has_answered_;
    const Clock::duration left =
        *first_failure + (is_stranger ? std::min(patience_, kPatienceWithStrangers) : patience_) - now;
    const Clock::duration wait = std::min(std::max<Clock::duration>(jitter(pause), reply.retry_after()), left);
    if (left <= Clock::duration::zero()) {
      is_down_until_ = now + patience_;
      return reply;
    }
    if (!sleep_for(wait, stop)) return reply;
    // If one kept connection has died, as when the network changes, the others are likely to be dead too.
    request.needs_new_connection = reply.failure == Failure::interrupted || reply.failure == Failure::stalled;
    // A second stall suggests a server that is slow to begin, for which short attempts would never do.
    if (reply.failure == Failure::stalled) {
      request.stall = request.stall == least_stall ? 2 * least_stall : std::max(request.stall, patience_);
    }
  }
}

Alarm::Alarm(Clock::duration time) {
  start_thread([time, rung = rung_, dropped = dropped_.get_token()] {
    if (sleep_for(time, dropped)) rung.request_stop();
  });
}

}  // namespace vfarch::remote
