#pragma once

#include <span>
#include <string>

#include "format/filter/filter.h"

namespace vfarch::packing {

struct FoundTemplates {
  format::NumberFilters filters;  ///< Perhaps none.
  double saving = 0;              ///< A guess, in bits for each byte of the text.
};

/// The templates of those numbers in some sample blocks of a text whose differences cost less than they do. Those of
/// the text before, `earlier`, are preferred, so that the two share their phrases. The blocks come out filtered.
FoundTemplates find_templates(format::Kernel kernel, std::span<std::string> blocks,
                              const format::NumberFilters& earlier);

}  // namespace vfarch::packing
