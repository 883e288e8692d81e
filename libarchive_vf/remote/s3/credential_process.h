#pragma once

#include <ctime>
#include <optional>
#include <string>

#include "remote/s3/signature.h"

namespace vfarch::remote::s3 {

struct Grant {
  Keys keys;
  std::optional<std::time_t> expiry;
};

/// Runs a profile's credential_process in the shell, for a bounded time. Throws a remote Error that names the profile,
/// but neither the command nor its output, as both may hold secrets.
Grant run_credential_process(const std::string& command, const std::string& profile);

/// A time as RFC 3339 writes it, such as 2030-01-02T03:04:05Z.
std::optional<std::time_t> parse_time(const std::string& text);

}  // namespace vfarch::remote::s3
