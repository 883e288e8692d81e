#pragma once

#include <string>

#include "remote/s3/grant.h"

namespace vfarch::remote::s3 {

/// Runs a profile's credential_process in the shell, for a bounded time. Throws a remote Error that names the profile,
/// but neither the command nor its output, as both may hold secrets.
Grant run_credential_process(const std::string& command, const std::string& profile);

}  // namespace vfarch::remote::s3
