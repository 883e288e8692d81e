#pragma once

#include <cstdint>
#include <limits>
#include <span>

#include "grammar/grammar.h"

namespace vfarch::grammar {

struct RePairLimits {
  std::uint32_t phrase_length = std::numeric_limits<std::uint32_t>::max();  ///< In bytes.
  std::uint32_t rules = std::numeric_limits<std::uint32_t>::max();
  bool left_tall = false;  ///< Allows only rules whose left child is at least as high as the right (Masaki and Kida).
};

/// Larsson and Moffat's Re-Pair, in linear time: replaces a most frequent pair among those that the limits allow, from
/// left to right, until none occurs twice. Occurrences that overlap, as in a run, count as often as they can be
/// replaced. There must be fewer than 2^30 leaves; they take up to about 25 bytes each.
Grammar re_pair(std::span<const Symbol> leaves, LeafLengths leaf_lengths, const RePairLimits& limits);

}  // namespace vfarch::grammar
