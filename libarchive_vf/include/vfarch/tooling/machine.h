#pragma once

#include <cstdint>

namespace vfarch {

/// How many cores this process may use. At least 1.
unsigned core_count();

/// The smallest cache for which huge pages pay. Each is resident as a whole, so the unused parts of a few would weigh
/// too much in a smaller budget.
inline constexpr std::uint64_t kMinCacheForHugePages = 32U << 20;

}  // namespace vfarch
