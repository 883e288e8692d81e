#pragma once

#include "io/file.h"

namespace vfarch::io {

/// An empty file without a name, in $TMPDIR or /var/tmp, or else in /tmp. The descriptor is empty, and errno set, if
/// none of them takes one.
Descriptor open_scratch_file();

}  // namespace vfarch::io
