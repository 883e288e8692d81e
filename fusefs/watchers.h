#pragma once

// Processes that clean up after a daemon that was killed or has crashed. Each is a shell, so that killing mount.vfarch
// by name does not kill it too, and waits for the end of a pipe whose other end only the daemon has.

#include <sys/types.h>

#include <atomic>
#include <memory>
#include <optional>
#include <string>

namespace vfarch::fusefs {

/// Starts a process that waits for this one and its forks to end, and then removes the mount if it is dead.
///
/// libfuse's own auto_unmount option does not work for us. It takes a mount to be alive if root can open its directory,
/// and the kernel allows that without asking the daemon, because we do not implement opendir. Version 3.14 also leaves
/// every ordinary user's mount in place.
void unmount_after_exit(const std::string& mount_point);

/// A mount's link to the kernel.
struct Connection {
  int device = -1;                 ///< The daemon's descriptor of /dev/fuse.
  std::optional<unsigned> number;  ///< Its name in /sys/fs/fuse/connections.
};

/// For a mount that has just been made. It sends the daemon no request.
Connection connection_at(const std::string& mount_point, int device);

/// Has the connection aborted when the daemon dies.
///
/// The kernel does that by itself once /dev/fuse is closed. But a thread that stores a page waits, deaf even to
/// SIGKILL, while a read has that page locked, and so it keeps the device open. If the threads that would answer the
/// read are dead, the store and the reader wait for each other for ever.
class AbortWatcher {
 public:
  /// Starts the watcher, if the system lets this user abort the connection. The daemon then leaves no core dump.
  explicit AbortWatcher(const Connection& connection);

  /// False if it could not start, or has been killed. Nothing may be stored then.
  bool is_watching() const { return *is_watching_; }

 private:
  /// Shared with a thread that lives as long as the process.
  std::shared_ptr<std::atomic<bool>> is_watching_ = std::make_shared<std::atomic<bool>>(false);
};

}  // namespace vfarch::fusefs
