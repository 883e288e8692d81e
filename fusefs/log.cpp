#include "log.h"

#include <syslog.h>

#include <mutex>
#include <set>

#include <fmt/format.h>

#include "cli/program.h"
#include "cli/text.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::fusefs {
namespace {

/// Bounds both the log and the memory that a badly damaged archive can fill.
constexpr std::size_t kMostMessages = 1000;

bool use_syslog = false;

void log(const std::string& message, int priority = LOG_ERR) {
  if (use_syslog) {
    syslog(priority, "%s", cli::escape(message).c_str());
  } else {
    cli::report(message);
  }
}

}  // namespace

void log_to_syslog() {
  openlog("mount.vfarch", LOG_PID, LOG_DAEMON);
  use_syslog = true;
}

void log_traffic(const std::string& mount_point) {
  const Traffic traffic = remote_traffic();
  if (traffic.requests == 0) return;
  log(fmt::format("{}: fetched {} bytes in {}", mount_point, traffic.bytes_received,
                  cli::counted(traffic.requests, "request")),
      LOG_INFO);
}

void log_once(const std::string& message) {
  static std::mutex mutex;
  static std::set<std::string> logged;
  const std::lock_guard lock(mutex);
  if (logged.size() == kMostMessages || !logged.insert(message).second) return;
  log(message);
  if (logged.size() == kMostMessages) log("further errors are not logged");
}

}  // namespace vfarch::fusefs
