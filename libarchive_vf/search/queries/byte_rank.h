#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "search/scan/open_segment.h"

namespace vfarch::search {

/// Answers how often one byte value occurs before an offset. It counts from a segment's rules and codewords without
/// decoding them, or else in plain text.
class ByteRank {
 public:
  /// `segment` must stay open.
  void prepare(OpenSegment& segment, char byte);

  /// `text` must outlive the calls of before().
  void prepare(std::string_view text, char byte);

  /// The occurrences before `offset`, which is at most the length.
  std::uint32_t before(std::uint32_t offset) const;

 private:
  std::uint32_t in_prefix(format::LocalSymbol symbol, std::uint32_t size) const;

  char byte_ = 0;
  OpenSegment* grammar_ = nullptr;
  std::string_view text_;
  std::vector<std::uint8_t> in_phrase_;
  /// The count before each block of codewords, or of bytes for plain text.
  std::vector<std::uint32_t> before_block_;
};

}  // namespace vfarch::search
