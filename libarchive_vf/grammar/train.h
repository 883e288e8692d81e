#pragma once

#include <cstdint>
#include <string_view>

#include "grammar/phrase_book.h"

namespace vfarch::grammar {

/// A sample is made of pieces of this size, taken evenly from the input. They are short so that a phrase that is
/// frequent in one place only stays out of the shared dictionary: that segment's own rules will cover it.
inline constexpr std::size_t kSamplePiece = 512;

struct Training {
  std::uint64_t input_size = 0;  ///< Bytes in the whole input that the sample was taken from.
  std::uint32_t max_phrases = 0;
  unsigned width = 0;           ///< Bits in a codeword of the segments that will use the phrases.
  std::uint32_t min_count = 0;  ///< How often a phrase must occur in a half of the sample.
  unsigned threads = 1;         ///< The result does not depend on it.
};

/// Makes a shared dictionary. Re-Pair proposes phrases, the sample is parsed with them, and those stay that are used
/// often enough to save more than they cost to store. `sample` is not empty, and shorter than 32 MiB.
PhraseBook train(std::string_view sample, const Training& training);

}  // namespace vfarch::grammar
