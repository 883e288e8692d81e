#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "search/pattern/literals.h"
#include "search/scan/open_segment.h"

namespace vfarch::search {

// Shift-Or matching that takes a whole phrase in one step. A state has a bit for each literal and each count of its
// bytes, which is 0 if the text so far ends with that many of them. Counts run from the top bit down, with the literals
// interleaved, so that a phrase of any length is one shift and one OR. What a rule does follows from what its children
// do. Only the rarest few bytes of each literal fit: its window.

/// What a phrase does to a state.
struct Step {
  /// The bits that it sets. Below them are kHasNewline, and in the lowest five the shift.
  std::uint32_t misses;
  /// The bits that, if they are 0 before it, make a window end in it.
  std::uint32_t ends;

  static constexpr std::uint32_t kShift = 31;
  static constexpr std::uint32_t kHasNewline = 32;
  static constexpr unsigned kStateBits = 26;
  static constexpr std::uint32_t kState = ~0U << (32 - kStateBits);

  /// The bits below kState gather rubbish, which is never looked at.
  std::uint32_t after(std::uint32_t state) const { return state >> (misses & kShift) | misses; }
  bool ends_window(std::uint32_t state) const { return (~state & ends) != 0; }
  bool has_newline() const { return (misses & kHasNewline) != 0; }
};

/// The steps of single bytes and of dictionaries' phrases. Thread-safe.
class PhraseAutomaton {
 public:
  explicit PhraseAutomaton(std::span<const Literal> literals);

  /// Where the first literal's window lies in it.
  std::size_t window_begin() const { return window_begin_; }
  std::size_t window_end() const { return window_end_; }

  std::uint32_t start() const { return start_; }
  const Step& step(char byte) const { return bytes_[static_cast<unsigned char>(byte)]; }

  /// For each phrase of the dictionary that has this number.
  std::shared_ptr<const std::vector<Step>> dictionary_steps(std::uint32_t number,
                                                            const format::Dictionary& dictionary) const;

 private:
  std::array<Step, 256> bytes_{};
  std::uint32_t start_ = 0;
  std::size_t window_begin_ = 0;
  std::size_t window_end_ = 0;
  mutable read::Cache cache_;
};

/// Runs an automaton over the codewords of one segment after another, for one thread.
class CodewordMatcher {
 public:
  struct Hit {
    std::uint32_t codeword;  ///< A window ends in its phrase.
    std::uint32_t state;     ///< Before it.
  };

  explicit CodewordMatcher(const PhraseAutomaton& automaton) : automaton_(automaton) {}

  /// The segment has a plain grammar. Gives up, and returns false, if there are more than about `most` hits.
  bool run(OpenSegment& segment, std::size_t most);

  std::span<const Hit> hits() const { return hits_; }
  const Step& step(format::LocalSymbol symbol) const { return steps_[symbol]; }

  /// Appends the offset after each window that ends in a phrase, which starts at `offset` and is met in `state`.
  void find_ends(const OpenSegment& segment, format::LocalSymbol symbol, std::uint32_t state, std::uint32_t offset,
                 std::vector<std::uint32_t>& ends) const;

 private:
  const PhraseAutomaton& automaton_;
  Scratch<Step> step_memory_;
  std::span<Step> steps_;
  std::vector<Hit> hits_;
};

}  // namespace vfarch::search
