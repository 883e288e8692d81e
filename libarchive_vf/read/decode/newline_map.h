#pragma once

// Where the newlines of one segment are, which makes finding a line a look-up. The places come from the grammar, and no
// byte is decoded: a rule's newlines are those of its children, and a codeword's those of its symbol or of the
// codewords that it copies, each moved to where the phrase now starts.

#include <cstdint>
#include <span>
#include <vector>

#include "read/decode/segment.h"

namespace vfarch::read {

/// Immutable.
class NewlineMap {
 public:
  /// Reads all of the segment's body, and has the segment keep it, since the lines are read next.
  explicit NewlineMap(const Segment& segment);

  /// Offsets in the segment, rising. They are as many as its record says.
  std::span<const std::uint32_t> places() const { return places_; }

  /// How many lie before `offset`.
  std::uint32_t before(std::uint32_t offset) const;

  std::size_t memory_size() const { return sizeof *this + places_.capacity() * sizeof places_[0]; }

 private:
  std::vector<std::uint32_t> places_;
};

}  // namespace vfarch::read
