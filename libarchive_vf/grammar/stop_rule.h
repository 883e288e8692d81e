#pragma once

#include "format/segment/segment.h"
#include "grammar/grammar.h"

namespace vfarch::grammar {

/// How often each symbol occurs in the whole derivation of the sequence. For a rule, that is the number of codewords
/// that it saves.
std::vector<std::uint32_t> occurrences(const Grammar& grammar);

inline constexpr std::uint64_t kDoesNotFit = UINT64_MAX;

/// Re-Pair-VF's stop rule. A rule saves codewords, but it must be stored, and a larger alphabet makes every codeword
/// wider. So this keeps only the most used rules, as many as make the segment smallest with codewords of at most
/// `max_width` bits, and undoes the others. Returns that size in bits, or kDoesNotFit if the leaves alone are too many.
std::uint64_t apply_stop_rule(Grammar& grammar, unsigned max_width);

/// The symbols in use, numbered as a segment stores them. There must be at most 2^16.
format::SegmentGrammar to_segment(const Grammar& grammar);

}  // namespace vfarch::grammar
