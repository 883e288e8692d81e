#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "vfarch/archive.h"

namespace vfarch {

/// A stretch of a file that the archive keeps as a pattern and a count. A hole's pattern is one zero byte.
struct Run {
  /// The most of a pattern that is read.
  static constexpr std::uint32_t kLongestPattern = 1U << 16;

  bool is_hole = false;
  std::uint64_t offset = 0;
  std::uint64_t length = 0;  ///< The last copy of the pattern may be cut short.
  std::uint32_t period = 1;
  std::string pattern;

  std::uint64_t count() const { return length / period; }
};

/// Visits the holes and periodic runs of a regular file, in order.
void for_each_run(const Archive& archive, InodeNumber inode, const std::function<void(const Run&)>& visit);

/// Sizes count the nodes of a term's syntax tree.
struct LambdaTerm {
  std::string text;
  std::uint64_t size = 0;
  std::uint64_t binary_size = 0;  ///< Of the term that has the count in binary.
};

/// Furuya and Kida's compact term for a run, or none if its pattern is longer than kLongestPattern.
std::optional<LambdaTerm> lambda_term(const Run& run);

}  // namespace vfarch
