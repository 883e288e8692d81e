#pragma once

#include <string>

namespace vfarch::fusefs {

/// From now on, logs to syslog and not to standard error.
void log_to_syslog();

/// Says what the mount has fetched, if it is of a URL.
void log_traffic(const std::string& mount_point);

/// Logs a message, unless it was logged before. Any thread may call it.
void log_once(const std::string& message);

}  // namespace vfarch::fusefs
