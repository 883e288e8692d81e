#pragma once

#include <cstdint>

namespace vfarch {

/// How many cores this process may use. At least 1.
unsigned core_count();

/// The smallest cache for which huge pages pay. A huge page takes its 2 MiB of memory even if little of it is used,
/// which would waste too much of a smaller budget.
inline constexpr std::uint64_t kMinCacheForHugePages = 32U << 20;

}  // namespace vfarch
