#pragma once

#include <optional>
#include <string_view>

#include "format/filter/wrap_filter.h"

namespace vfarch::packing {

/// The width at which most of a block of text is wrapped, if it is, and if the filter fits the block.
std::optional<format::LineWrap> find_wrap(std::string_view block);

}  // namespace vfarch::packing
