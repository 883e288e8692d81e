#pragma once

#include "read/container/archive_file.h"
#include "vfarch/tooling/check.h"

namespace vfarch::recovery {

/// vfarch::check(), for a file that need not have a name.
CheckReport check(const read::ArchiveFile& file, const CheckOptions& options);

}  // namespace vfarch::recovery
