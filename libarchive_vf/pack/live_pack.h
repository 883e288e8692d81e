#pragma once

#include <memory>

#include "pack/plan/settings.h"
#include "read/reader.h"
#include "write/output.h"

namespace vfarch::packing {

/// pack() for a stream with PackOptions::extend or PackOptions::checkpoint_seconds. `base` is null for a new archive.
PackSummary pack_live(const StreamInput& input, std::unique_ptr<Output> output,
                      std::shared_ptr<const read::Reader> base, const Settings& options);

}  // namespace vfarch::packing
