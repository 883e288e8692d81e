#pragma once

#include <span>

#include "search/pattern/literals.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

/// Uses the search index, if there is one, to rule out segments in which no file has a byte of any occurrence of the
/// strings that are sought. Those start with `literals`, and are at most `size` bytes long; if that is more than
/// Literal::kMaxSize, `literals` are their first bytes. A damaged index rules out nothing.
void rule_out_segments(SearchPlan& plan, std::span<const Literal> literals, std::size_t size,
                       const WarningHandler& warn);

}  // namespace vfarch::search
