#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "format/filter/filter.h"

namespace vfarch::packing {

struct FoundTemplates {
  format::NumberFilters filters;  ///< Perhaps none.
  double saving = 0;              ///< A guess, in bits for each byte of the text.
};

/// The templates of those numbers in a window of text whose differences cost less than they do. Those of the text
/// before, `earlier`, are preferred, so that the two share their phrases.
FoundTemplates find_templates(format::Kernel kernel, std::string_view window, std::uint32_t block_size,
                              const format::NumberFilters& earlier);

/// What some numbers cost as phrases, in bits: each use its information, and each different one `new_value_bits` and
/// its distance from the next smaller. It sorts them.
double cost_of_numbers(std::vector<std::int64_t>& numbers, double new_value_bits);

}  // namespace vfarch::packing
