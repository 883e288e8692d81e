#pragma once

// Finds literal strings in a segment without decoding it, in one step for each codeword.
//
// It is Shift-Or matching. The *state* has a bit for each prefix of a literal, which is 0 if the text so far ends with
// that prefix. Reading a byte shifts the state, and ORs in a mask of the prefixes that the byte breaks. Shifts and ORs
// compose, so reading a whole phrase is also one shift and one OR: the phrase's *step*. A step has a second mask, of
// the prefixes that the phrase would complete. The steps of a dictionary's phrases are worked out from their bytes and
// cached, and a rule's step follows from those of its two children. A codeword in whose phrase a match ends is a *hit*,
// and only the text around hits needs decoding.
//
// Prefixes run from the top bit down, with those of the several literals interleaved. All literals share 26 bits, so
// only the rarest few bytes of each are matched: its *window*. A hit is therefore a candidate, which the caller checks.

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "search/pattern/literals.h"
#include "search/scan/open_segment.h"

namespace vfarch::search {

/// What a phrase does to a state.
struct Step {
  /// The bits of the state that the phrase sets to 1. Below them lie kHasNewline and, in the lowest five bits, the
  /// shift.
  std::uint32_t misses;
  /// A window ends inside the phrase if any of these bits is 0 in the state before it.
  std::uint32_t ends;

  static constexpr std::uint32_t kShift = 31;
  static constexpr std::uint32_t kHasNewline = 32;
  static constexpr unsigned kStateBits = 26;
  static constexpr std::uint32_t kState = ~0U << (32 - kStateBits);

  /// The state after the phrase. Its bits outside kState are garbage, and are never looked at.
  std::uint32_t after(std::uint32_t state) const { return state >> (misses & kShift) | misses; }
  bool ends_window(std::uint32_t state) const { return (~state & ends) != 0; }
  bool has_newline() const { return (misses & kHasNewline) != 0; }
};

/// The steps of single bytes and of dictionaries' phrases. Thread-safe.
class PhraseAutomaton {
 public:
  /// Step::has_newline() tells of `line_end`. So many `threads` work out a dictionary's steps.
  explicit PhraseAutomaton(std::span<const Literal> literals, char line_end = '\n', unsigned threads = 1);

  char line_end() const { return line_end_; }

  /// Where the first literal's window lies in it.
  std::size_t window_begin() const { return window_begin_; }
  std::size_t window_end() const { return window_end_; }

  /// The automaton that takes any digit for any other, and so finds all that this one does where a filter has changed
  /// them. It is this one, if that tells no digits apart.
  const PhraseAutomaton& blind_to_digits() const { return blind_ ? *blind_ : *this; }

  std::uint32_t start() const { return start_; }
  const Step& step(char byte) const { return bytes_[static_cast<unsigned char>(byte)]; }

  /// An array, with the step of each phrase of the dictionary that has this number.
  std::shared_ptr<const Step> dictionary_steps(std::uint32_t number, const format::Dictionary& dictionary) const;

 private:
  char line_end_;
  unsigned threads_;
  std::array<Step, 256> bytes_{};
  std::uint32_t start_ = 0;
  std::size_t window_begin_ = 0;
  std::size_t window_end_ = 0;
  mutable read::Cache cache_;
  std::unique_ptr<const PhraseAutomaton> blind_;
};

/// Runs an automaton over the codewords of one segment after another, for one thread.
class CodewordMatcher {
 public:
  struct Hit {
    std::uint32_t codeword;  ///< A window ends in its phrase.
    std::uint32_t state;     ///< The state before that codeword.
  };

  explicit CodewordMatcher(const PhraseAutomaton& automaton) : exact_(automaton) {}

  /// The automaton of the last run. In a filtered segment it is the one that is blind to digits.
  const PhraseAutomaton& automaton() const { return *automaton_; }

  /// Finds the hits in a segment, which must have has_grammar_but_for_digits(). Gives up, and returns false, if there
  /// are more than about `most`.
  bool run(OpenSegment& segment, std::size_t most);

  std::span<const Hit> hits() const { return hits_; }
  const Step& step(format::LocalSymbol symbol) const { return steps_[symbol]; }

  /// Appends the offset after each window that ends in a phrase, which starts at `offset` and is met in `state`.
  void find_ends(const OpenSegment& segment, format::LocalSymbol symbol, std::uint32_t state, std::uint32_t offset,
                 std::vector<std::uint32_t>& ends) const;

 private:
  const PhraseAutomaton& exact_;
  const PhraseAutomaton* automaton_ = &exact_;
  Scratch<Step> step_memory_;
  std::span<Step> steps_;
  std::vector<Hit> hits_;
};

}  // namespace vfarch::search
