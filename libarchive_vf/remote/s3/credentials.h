#pragma once

#include <ctime>
#include <functional>
#include <mutex>
#include <optional>

#include "remote/http/fork.h"
#include "remote/s3/grant.h"
#include "remote/s3/profile.h"

namespace vfarch::remote::s3 {

/// The keys to sign with, from the first link of AWS's usual chain that is set up: the environment's keys, a role, a
/// web identity, SSO, the profile's keys, its credential_process, the container's agent, and last the instance's
/// metadata service, but that only if the user has turned it on. Nothing is asked before keys are needed. Thread-safe.
class Credentials {
 public:
  /// Throws Error if the settings are wrong.
  explicit Credentials(const Profile& profile);

  bool is_anonymous() const { return !source_; }

  /// Nothing if requests are anonymous. Keys are renewed before they expire, and serve on while that fails.
  std::optional<Keys> keys();

  /// For keys that a server has refused: looks for newer ones, and returns whether there are any.
  bool replace(const Keys& refused);

  /// Gives the keys as they are now, or throws.
  using Source = std::function<Grant()>;

 private:
  using Lock = std::unique_lock<Mutex>;

  /// Lets one thread at a time renew, if `is_needed` still holds on its turn.
  void renew(Lock& lock, const std::function<bool()>& is_needed);

  const Source source_;
  Mutex mutex_;
  PerProcess<std::mutex> turn_;  ///< Held while a service is asked. A Mutex would hold up a fork for that long.
  std::optional<Grant> grant_;
  std::optional<std::time_t> renewal_;  ///< When to ask again. Only keys that expire have one, and not after that.
  std::optional<Clock::time_point> last_replacement_;
};

}  // namespace vfarch::remote::s3
