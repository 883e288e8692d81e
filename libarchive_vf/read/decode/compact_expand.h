#pragma once

// The short path of decoding a compact segment: it expands only the strides that a read overlaps, and the codewords
// that those copy.
//
// The strides' entry runs make a list. Each run that is a copy is replaced by the runs of the codewords that it names,
// one *level* of copies at a time, so that the cache misses of a whole level overlap. At the end only symbols remain,
// and each is one copy of bytes.

#include "read/decode/compact_body.h"

namespace vfarch::read {

/// Fills `out` from `offset`. The range lies in the segment and is not empty. Returns the number of codewords that it
/// expanded.
std::uint64_t expand_compact(const CompactBody& body, std::uint32_t offset, std::span<char> out);

/// Throws if a copy is too deep for expand_compact(). Decoding in order does not notice that.
void check_copy_depths(const CompactBody& body);

}  // namespace vfarch::read
