#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "search/scan/open_segment.h"

namespace vfarch::search {

/// Counts one byte in the open segment: from its rules and codewords, or else in its bytes.
class ByteRank {
 public:
  /// `segment` must stay open.
  void prepare(OpenSegment& segment, char byte);

  /// `text` must stay.
  void prepare(std::string_view text, char byte);

  /// The occurrences before `offset`, which is at most the length.
  std::uint32_t before(std::uint32_t offset) const;

 private:
  std::uint32_t in_prefix(format::LocalSymbol symbol, std::uint32_t size) const;

  char byte_ = 0;
  OpenSegment* grammar_ = nullptr;
  std::string_view text_;
  std::vector<std::uint8_t> in_phrase_;
  std::vector<std::uint32_t> before_block_;  ///< A block is of codewords, or of bytes.
};

}  // namespace vfarch::search
