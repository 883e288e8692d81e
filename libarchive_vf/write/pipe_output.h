#pragma once

#include <memory>

#include "write/output.h"

namespace vfarch::packing {

/// Standard output, whatever that is open on.
std::unique_ptr<Output> create_pipe(Reading reading);

}  // namespace vfarch::packing
