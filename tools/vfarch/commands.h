#pragma once

#include "cli/program.h"

/// The subcommands of vfarch, one a file. Each gets the arguments from its own name on, and returns the exit status.
namespace vfarch::commands {}  // namespace vfarch::commands
