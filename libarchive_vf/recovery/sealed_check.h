#pragma once

#include <functional>
#include <memory>

#include "read/sealed/sealed_source.h"
#include "vfarch/tooling/check.h"

namespace vfarch::recovery {

/// The inner archive as far as any block opens, be that past the last commit.
std::shared_ptr<const read::SealedSource> salvage(read::Unlocked archive);

/// Checks the keys area and every block. With a key, `check_inner` checks what they hold, and must read all of it.
CheckReport check_sealed(const read::SealedFile& file, const CheckOptions& options,
                         const std::function<CheckReport(std::shared_ptr<const io::ByteSource>)>& check_inner);

}  // namespace vfarch::recovery
