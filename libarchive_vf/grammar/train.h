#pragma once

#include <cstdint>
#include <string_view>

#include "grammar/phrase_book.h"

namespace vfarch::grammar {

/// A sample is made of pieces of this size, taken evenly from the input: short, so that what is only frequent in one
/// place is left to local rules.
inline constexpr std::size_t kSamplePiece = 512;

struct Training {
  std::uint64_t input_size = 0;  ///< Of all that the sample stands for.
  std::uint32_t max_phrases = 0;
  unsigned width = 0;           ///< Of the codewords that will use them.
  std::uint32_t min_count = 0;  ///< How often a phrase must occur in a half of the sample.
  unsigned threads = 1;         ///< The result does not depend on it.
};

/// Finds phrases with Re-Pair, and keeps those that a real parse uses in enough places to pay for their room.
/// `sample` is not empty, and shorter than 32 MiB.
PhraseBook train(std::string_view sample, const Training& training);

}  // namespace vfarch::grammar
