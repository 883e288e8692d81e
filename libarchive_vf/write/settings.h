#pragma once

#include <array>
#include <cstdint>

namespace vfarch::packing {

/// The size of the cache for segments that a writer reads back, to compare a repeat with its first occurrence.
inline constexpr std::uint64_t kReadBackCache = 8U << 20;

/// For the few small pages of tables that `vfarch index` writes.
inline constexpr int kIndexZstdLevel = 9;

/// Every level at which tables are written, the commonest first. A repair tries each.
inline constexpr std::array kZstdLevels{6, 1, 17, kIndexZstdLevel};

}  // namespace vfarch::packing
