#pragma once

namespace vfarch::cli {

/// From now on SIGINT, SIGTERM and SIGHUP do not end the process, but make the returned descriptor readable. Call it
/// before any thread is started. Throws Error.
int catch_stop_signals();

}  // namespace vfarch::cli
