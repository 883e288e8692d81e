#pragma once

#include <span>

#include "search/pattern/literals.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

/// Marks as ruled out the segments of `plan` that, by the search index, hold no byte of any occurrence of the strings
/// that are sought. Those strings are at most `size` bytes long; they are `literals`, or start with them if `size` is
/// more than Literal::kMaxSize. A missing or damaged index rules out nothing.
void rule_out_segments(SearchPlan& plan, std::span<const Literal> literals, std::size_t size,
                       const WarningHandler& warn);

}  // namespace vfarch::search
