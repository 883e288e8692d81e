#pragma once

#include "filesystem.h"
#include "request.h"

namespace vfarch::fusefs {

/// Mounts the filesystem and serves it until it is unmounted or a signal comes. Unless the request says "foreground",
/// the calling process exits with success once the mount stands, and a daemon returns from here. Throws Error.
void mount_and_serve(Filesystem& filesystem, const MountRequest& request);

}  // namespace vfarch::fusefs
