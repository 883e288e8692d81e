#pragma once

// Decides what to fetch before it is asked for. A step is a read that had to wait for the server, or would have had to
// but for an earlier guess. Many recent steps near one place show a reader who is working through that region, be it
// in order or by a walk of the tree, which jumps about. The more steps there are, the further the guess reaches.
//
// Guesses are paid from a credit, which starts at the size of the memory and which each step adds to. So whatever the
// reader does, the bytes fetched in vain stay within that size and a small multiple of what it needed.

#include <deque>

#include "remote/blocks.h"

namespace vfarch::remote {

class Guesser {
 public:
  /// Reads within one aligned stretch of this size are one step.
  static constexpr std::uint64_t kStepSize = 64U << 10;

  struct Guess {
    Range range;                     ///< Empty for none.
    std::uint64_t request_size = 0;  ///< Small at first, so that the first bytes come soon.
  };

  /// For an archive of `size` bytes, of which `memory` can be kept.
  Guesser(std::uint64_t size, std::uint64_t memory) : size_(size), memory_(memory), credit_(memory) {}

  /// Parts of the guess may have been fetched already, or lie past the archive's end.
  Guess step(Range needed);

  /// Returns whether there was credit for so many bytes.
  bool spend(std::uint64_t bytes);

 private:
  std::uint64_t size_;
  std::uint64_t memory_;
  std::uint64_t credit_;
  std::deque<std::uint64_t> steps_;  ///< The offsets of the last ones.
};

}  // namespace vfarch::remote
