#pragma once

#include <functional>
#include <memory>

#include "read/archive_file.h"
#include "vfarch/tooling/check.h"

namespace vfarch::recovery {

/// Opens the same file at each call.
using ArchiveOpener = std::function<std::unique_ptr<const read::ArchiveFile>()>;

/// vfarch::check(), for a file that need not have a name.
CheckReport check(const ArchiveOpener& open, const CheckOptions& options);

}  // namespace vfarch::recovery
