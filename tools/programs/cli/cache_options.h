#pragma once

// The library learns of the cache for URLs from the environment, so that it applies however an archive is opened.
// These options set its variables.

#include "cli/json.h"
#include "cli/options.h"

namespace vfarch::cli {

/// --cache-dir, which every command takes.
Option cache_dir_option();

Action set_cache_limit();
Action set_offline();
Action set_headers();

/// For --stats: what has been exchanged with servers.
void add_traffic(JsonObject& json);

}  // namespace vfarch::cli
