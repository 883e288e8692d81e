#pragma once

#include <cstdint>

namespace vfarch::format {

/// A set of a trailer's required features. A generation has one only if a segment of its content stream uses it.
using Features = std::uint32_t;

// Bit 0 is never assigned: a frozen archive sets it to stand for a feature that no reader knows.
inline constexpr Features kFilterFeature = 1U << 1;
inline constexpr Features kCompactFeature = 1U << 2;
inline constexpr Features kFieldFeature = 1U << 3;
inline constexpr Features kWrapFeature = 1U << 4;

/// Those that this reader knows.
inline constexpr Features kKnownRequiredFeatures = kFilterFeature | kCompactFeature | kFieldFeature | kWrapFeature;

}  // namespace vfarch::format
