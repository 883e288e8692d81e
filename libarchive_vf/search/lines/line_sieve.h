#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "search/pattern/literal_scanner.h"
#include "search/scan/open_segment.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

struct Excerpt;

/// Makes the excerpt of a segment whose grammar cannot rule out most lines, as in a search of a filtered log for a
/// number. It decodes a piece at a time, so that the text is unfiltered and scanned while it is in the processor's
/// cache, and keeps the lines that hold a literal or that a file continues elsewhere. For one thread.
class LineSieve {
 public:
  LineSieve(const LiteralScanner& scanner, char line_end) : scanner_(scanner), line_end_(line_end) {}

  /// The segment has has_grammar_but_for_digits(). The result lasts until the next call.
  Excerpt sift(OpenSegment& segment, std::span<const Slice> slices);

  /// The same for a compact segment whose filter changes only digits. That must be decoded in one piece, but the filter
  /// is undone only in the blocks that hold a line to keep.
  Excerpt sift_compact(OpenSegment& segment, std::span<const Slice> slices);

 private:
  void start(std::span<const Slice> slices);

  /// `lines` are whole, and start at `offset` in the segment. `ready` is told the bounds of each before it is copied.
  template <class Ready>
  void keep_lines(const LiteralScanner& scanner, std::string_view lines, std::uint32_t offset, Excerpt& excerpt,
                  const Ready& ready);

  const LiteralScanner& scanner_;
  std::optional<LiteralScanner> blind_scanner_;  ///< It takes any digit for any other.
  char line_end_;
  std::vector<std::uint32_t> joins_;  ///< The bytes at which files enter or leave, and that are still ahead: falling.
  std::vector<char> piece_;
  std::string kept_;
};

}  // namespace vfarch::search
