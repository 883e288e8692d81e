#pragma once

#include <string>

namespace vfarch::fusefs {

/// Starts a process that waits for this one and its forks to end, and then removes the mount if it is dead.
///
/// libfuse's option of this name does not serve. It takes a mount for alive if root can open it, which the kernel
/// allows without asking the daemon once we have declined opendir. And in 3.14 it leaves every ordinary user's mount.
void unmount_after_exit(const std::string& mount_point);

}  // namespace vfarch::fusefs
