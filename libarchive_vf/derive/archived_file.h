#pragma once

#include <memory>

#include "pack/input/input_file.h"
#include "read/reader.h"

namespace vfarch::packing {

/// A file of another archive, to be packed again. Its origin is the number of its content. Thread-safe. Damage is an
/// Error.
std::unique_ptr<InputFile> open_archived(const read::Reader& reader, const PendingFile& file);

}  // namespace vfarch::packing
