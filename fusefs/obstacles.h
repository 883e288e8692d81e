#pragma once

#include "request.h"

namespace vfarch::fusefs {

/// Throws an Error that says what to do if the mount point, the machine's set-up or the user's rights rule the mount
/// out. libfuse's own messages name the system call, and not the cure.
void check_for_obstacles(const MountRequest& request);

/// Where to look for fusermount3, written as a PATH.
std::string fusermount_directories();

}  // namespace vfarch::fusefs
