#pragma once

#include <cstdint>

namespace vfarch::format {

/// A set of a trailer's required features. A generation has one only if a segment of its content stream uses it.
using Features = std::uint32_t;

inline constexpr Features kCompactFeature = 1U << 0;
inline constexpr Features kFilterFeature = 1U << 1;

/// Those that this reader knows.
inline constexpr Features kKnownRequiredFeatures = kFilterFeature;

}  // namespace vfarch::format
