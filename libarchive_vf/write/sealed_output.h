#pragma once

#include <memory>

#include "read/sealed/sealed_source.h"
#include "write/output.h"

// An Output that takes an inner archive, and gives its sealed blocks to another. So no destination, and no temporary
// copy of one, ever sees a plain byte.
namespace vfarch::packing {

/// For a new archive, with a new id.
std::unique_ptr<Output> seal_new(std::unique_ptr<Output> file, const keys::Access& access);

/// For an append to `archive`, which `file` reads, after so many of its blocks.
std::unique_ptr<Output> seal_append(std::unique_ptr<Output> file, read::Unlocked archive, std::uint64_t blocks);

}  // namespace vfarch::packing
