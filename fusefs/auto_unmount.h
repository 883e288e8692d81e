#pragma once

#include <string>

namespace vfarch::fusefs {

/// Starts a process that waits for this one and its forks to end, and then removes the mount if it is dead.
///
/// libfuse's own auto_unmount option does not work for us. It takes a mount to be alive if root can open its directory,
/// and the kernel allows that without asking the daemon, because we do not implement opendir. Version 3.14 also leaves
/// every ordinary user's mount in place.
void unmount_after_exit(const std::string& mount_point);

}  // namespace vfarch::fusefs
