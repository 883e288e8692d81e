#pragma once

#include <cstdint>

#include "tree.h"

namespace vfarch::fusefs {

struct FileRange {
  Node inode = 0;
  std::uint64_t offset = 0;
  std::uint64_t size = 0;

  std::uint64_t end() const { return offset + size; }
};

/// The most bytes that are stored at once. Of a walk's larger files no more is stored: the kernel's own read-ahead is
/// in its stride by then.
inline constexpr std::uint64_t kMaxStored = 256U << 10;

}  // namespace vfarch::fusefs
