#pragma once

#include <cstddef>
#include <functional>

namespace vfarch::io {

/// `requested`, or for 0 the number of cores that this process may use.
unsigned thread_count(unsigned requested);

/// Calls `work` for each index below `count`, started in order, on up to `threads` threads, the caller's among them.
/// After an exception no more is started, and the first one is thrown again here.
void parallel_for(std::size_t count, unsigned threads, const std::function<void(std::size_t index)>& work);

}  // namespace vfarch::io
