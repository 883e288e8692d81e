#pragma once

#include <cstdint>
#include <vector>

namespace vfarch::search {

/// The start of each suffix of `text`, in the order of the suffixes. The text ends with its only 0, and both its length
/// and its values are below 2^30. It is taken by value because the sort works in it.
std::vector<std::uint32_t> sort_suffixes(std::vector<std::uint32_t> text);

}  // namespace vfarch::search
