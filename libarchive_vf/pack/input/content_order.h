#pragma once

#include <cstddef>

#include "pack/input/file_order.h"

namespace vfarch::packing {

/// Reads the files of a group, and puts those that have much in common side by side, if its chunks then hold clearly
/// fewer different strings. It takes about twice `chunk_size` in memory. The order does not depend on the threads.
void order_by_content(FileGroup& group, const FileOpener& open, std::size_t chunk_size, unsigned threads);

}  // namespace vfarch::packing
