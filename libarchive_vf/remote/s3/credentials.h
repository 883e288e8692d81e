#pragma once

#include <optional>

#include "remote/http/fork.h"
#include "remote/s3/credential_process.h"
#include "remote/s3/profile.h"

namespace vfarch::remote::s3 {

/// The keys to sign with: the environment's, or else the profile's, or else those that its credential_process prints.
/// No metadata service is asked. Thread-safe.
class Credentials {
 public:
  explicit Credentials(const Profile& profile);

  /// Nothing if requests are anonymous. Keys that are about to expire are replaced first.
  std::optional<Keys> keys();

  /// For keys that a server has refused: looks for newer ones, and returns whether there are any.
  bool replace(const Keys& refused);

 private:
  void load();

  Profile profile_;
  bool is_from_environment_ = false;
  Mutex mutex_;
  std::optional<Keys> keys_;
  std::optional<std::time_t> renewal_;  ///< When to load them again.
  std::optional<Clock::time_point> last_replacement_;
};

}  // namespace vfarch::remote::s3
