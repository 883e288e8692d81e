#pragma once

#include <memory>

#include "read/reader.h"
#include "vfarch/pack.h"
#include "write/output.h"

namespace vfarch::packing {

/// Whether the options ask for pack_live(). Throws invalid_argument if they do, and it cannot be.
bool check_live_options(const PackInput& input, const std::string& output, const PackOptions& options);

/// pack() for a stream with PackOptions::extend or PackOptions::checkpoint_seconds. `base` is null for a new archive.
PackSummary pack_live(const StreamInput& input, std::unique_ptr<Output> output,
                      std::shared_ptr<const read::Reader> base, const PackOptions& options);

}  // namespace vfarch::packing
