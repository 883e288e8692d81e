#pragma once

#include <cstdint>

#include "vfarch/archive.h"

namespace vfarch {

struct Distance {
  std::uint64_t differing = 0;  ///< Nodes of either file's tree that the other's lacks: 0 only for equal files.
  std::uint64_t nodes = 0;      ///< Of both trees.
  bool sampled = false;         ///< Whether a part of `differing` was scaled up from a sample, to bound memory.
};

/// Estimates the edit distance with moves from the files' edit-sensitive parse trees. It reads each file once.
Distance estimate_distance(const File& first, const File& second);

}  // namespace vfarch
