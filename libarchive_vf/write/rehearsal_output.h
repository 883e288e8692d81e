#pragma once

#include <memory>
#include <string>

#include "write/output.h"

namespace vfarch::packing {

/// For a dry run. It refuses the paths that the real output would, and reads back as that would, but new bytes go to a
/// temporary file and nothing is committed. With `append`, the archive at `path` must exist.
std::unique_ptr<Output> create_rehearsal(const std::string& path, bool append, bool overwrite);

}  // namespace vfarch::packing
