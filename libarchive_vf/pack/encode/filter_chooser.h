#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "format/filter/filter.h"
#include "pack/encode/content_kind.h"
#include "pack/plan/pack_plan.h"

namespace vfarch::packing {

/// The filter that pays for a stretch that is no noise, and that the plan allows. It starts at `content_offset`.
format::Filter choose_filter(std::string_view stretch, ContentKind kind, std::uint64_t content_offset,
                             const PackPlan& plan);

/// Filters a sample as its content will be, so that a dictionary learns the phrases that the segments will need.
void filter_sample(std::string& sample, const PackPlan& plan);

}  // namespace vfarch::packing
