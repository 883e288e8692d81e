#pragma once

#include <optional>
#include <string_view>

#include "format/filter/table_filter.h"

namespace vfarch::packing {

/// The shape of the table that a block holds, if its differences repeat clearly more than it does. That of the bytes
/// before it, `earlier`, is preferred, so that the two share their phrases.
std::optional<format::TableShape> find_table(std::string_view block, std::optional<format::TableShape> earlier);

}  // namespace vfarch::packing
