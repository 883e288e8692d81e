#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "remote/blocks.h"

namespace vfarch::remote {

/// One state of an object, as its server tells it.
struct Version {
  std::string tag;  ///< The ETag, or else the time of the last change. Empty if the server gives neither.
  std::uint64_t size = 0;

  bool operator==(const Version&) const = default;
};

/// Some of an archive's bytes.
struct Excerpt {
  std::uint64_t offset = 0;
  std::string bytes;

  Range range() const { return {offset, bytes.size()}; }
  bool operator==(const Excerpt&) const = default;
};

/// Excerpts that stand for all bytes up to the end of the last: an object that has them has those too. They are in
/// order. An archive without a fingerprint has none, and nothing is then known to continue it.
using Marks = std::vector<Excerpt>;

}  // namespace vfarch::remote
