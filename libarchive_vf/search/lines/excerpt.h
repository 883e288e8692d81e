#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "read/decode/expand.h"
#include "search/lines/line_sieve.h"
#include "search/scan/phrase_automaton.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

/// Some lines of a segment, or all of it.
struct Excerpt {
  /// Whole lines: `size` bytes from `offset` in the segment, which lie at `at` in the text.
  struct Run {
    std::uint32_t offset = 0;
    std::uint32_t at = 0;
    std::uint32_t size = 0;
  };

  static Excerpt whole(std::span<char> text) {
    return {text, {{0, 0, static_cast<std::uint32_t>(text.size())}}, nullptr, {text.data(), text.size()}};
  }

  std::span<char> text;            ///< Between runs it holds scraps of other lines.
  std::vector<Run> runs;           ///< In order.
  OpenSegment* segment = nullptr;  ///< If its newlines are to be counted by its grammar,
  std::string_view all;            ///< or else all its bytes, of which digits may be wrong.
};

/// Decodes only the lines of a segment that a search must see: those that may hold a literal, and those that a file
/// continues in another piece. For one thread.
class Excerpter {
 public:
  /// The automaton and the scanner look for the same literals. Without them, every segment is decoded whole.
  Excerpter(const read::SegmentStore& store, const PhraseAutomaton* automaton, const LiteralScanner* scanner);

  /// It lasts until the next call.
  Excerpt excerpt(const PlannedSegment& planned);

 private:
  /// Codewords [first, last).
  struct Stretch {
    std::uint32_t first;
    std::uint32_t last;
  };

  /// Bytes [begin, end) of the segment.
  struct Range {
    std::uint32_t begin;
    std::uint32_t end;
  };

  Excerpt sift(std::span<const Slice> slices);

  /// False if there is more than one hit for `dense_lines` lines.
  bool find_stretches(std::span<const Slice> slices, std::uint32_t dense_lines);

  /// A line's digits depend on those before them in the filter's block, so each stretch grows to its block's start.
  void widen_to_blocks();
  void undo_filter(Excerpt& excerpt) const;

  Excerpt expand_stretches();
  void expand_few(std::span<char> text);
  void expand_many(std::span<char> text, std::span<const Excerpt::Run> runs);

  OpenSegment segment_;
  std::optional<CodewordMatcher> matcher_;
  char line_end_ = '\n';
  std::optional<LineSieve> sieve_;
  unsigned plain_turns_ = 0;
  unsigned sieve_turns_ = 0;
  std::vector<std::uint32_t> marks_;
  std::vector<Stretch> stretches_;
  std::vector<Range> undone_;  ///< For each widened stretch, the part whose digits come out right.
  Scratch<char> text_;
  std::unique_ptr<read::ExpandScratch> expand_scratch_;
};

}  // namespace vfarch::search
