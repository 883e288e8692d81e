#pragma once

#include <cstdint>
#include <vector>

#include "vfarch/tooling/prune.h"

namespace vfarch::packing {

/// The time that lies `period` before `time` in the local calendar. Days that a month lacks spill into the next.
std::int64_t time_before(std::int64_t time, const Period& period);

/// Applies the rules to an archive's generations, the oldest first. `now` is in seconds since 1970.
std::vector<Verdict> apply_rules(std::vector<Generation> generations, const KeepRules& rules, std::int64_t now);

}  // namespace vfarch::packing
