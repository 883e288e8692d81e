#pragma once

#include <cstdint>
#include <string_view>

#include "format/dictionary.h"

namespace vfarch::grammar {

/// A sample is made of pieces of this size, taken evenly from the input: short, so that what is only frequent in one
/// place is left to local rules.
inline constexpr std::size_t kSamplePiece = 512;

struct Training {
  std::uint64_t input_size = 0;  ///< Of all that the sample stands for.
  std::uint32_t max_phrases = 0;
  unsigned passes = 1;   ///< Over the whole sample. Each more gains a little.
  unsigned threads = 1;  ///< The result does not depend on it.
};

/// Finds phrases with Re-Pair, and keeps those that a real parse uses in enough places to pay for their room.
format::Dictionary train(std::string_view sample, const Training& training);

}  // namespace vfarch::grammar
