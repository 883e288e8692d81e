#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "format/base/bytes.h"

namespace vfarch::format {

/// Finds the codewords that hold a given byte of a segment. Codewords have a fixed width but their phrases do not, so
/// the index records the byte offset at which each *stride*, a fixed number of codewords, begins, and last the
/// segment's length. The offsets are an Elias-Fano list (Okanohara and Sadakane's SDARRAY). Immutable.
class BoundaryIndex {
 public:
  /// One stride: its number, and the bytes [begin, end) that its codewords expand to.
  struct Stride {
    std::uint32_t number = 0;
    std::uint32_t begin = 0;
    std::uint32_t end = 0;
    std::uint32_t end_bit = 0;  ///< The position of `end` in the list's vector of high bits, for next().
  };

  /// `boundaries` rise from 0 to the segment's length.
  static void put(std::string& out, std::span<const std::uint32_t> boundaries);

  BoundaryIndex();
  BoundaryIndex(Fields& fields, std::uint32_t stride_count, std::uint32_t length);
  BoundaryIndex& operator=(BoundaryIndex&& other) noexcept;
  ~BoundaryIndex();

  /// The stride that holds the byte at `offset`, which is below the length: a rank and a select.
  Stride find(std::uint32_t offset) const;

  /// The one after a stride that is not the last.
  Stride next(const Stride& stride) const;

  std::size_t memory_size() const;

 private:
  struct Bits;
  std::unique_ptr<const Bits> bits_;
};

}  // namespace vfarch::format
