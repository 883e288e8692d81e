#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "format/filter/filter.h"

namespace vfarch::read {

/// Fills `out` with a segment's filtered bytes from `offset` on.
using FilteredSource = std::function<void(std::uint32_t offset, std::span<char> out)>;

/// Fills `out`, which is not empty, with the content from `offset` on. It takes from `source` those bytes and the few
/// more that undoing the filter needs: at most the rest of their blocks.
void read_filtered(format::Kernel kernel, const format::Filter& filter, const FilteredSource& source,
                   std::uint32_t offset, std::span<char> out);

}  // namespace vfarch::read
