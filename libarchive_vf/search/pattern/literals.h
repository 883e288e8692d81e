#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "search/pattern/syntax.h"

namespace vfarch::search {

/// A string of fixed length in which each position, or *place*, allows a set of bytes: "[Ee]rror" is one.
struct Literal {
  static constexpr std::size_t kMaxSize = 64;

  std::vector<ByteSet> places;  ///< At least one.
  bool is_match = false;        ///< Wherever it occurs, the pattern matches.

  /// The literal for the first kMaxSize of `bytes`.
  static Literal of(std::string_view bytes) { return whole(bytes.substr(0, kMaxSize)); }

  /// For all of them. Only a self-index takes one of more than kMaxSize places.
  static Literal whole(std::string_view bytes);

  bool occurs_at(std::string_view text, std::size_t offset) const {
    if (text.size() - offset < places.size()) return false;
    for (const ByteSet& place : places) {
      if (!place[static_cast<unsigned char>(text[offset++])]) return false;
    }
    return true;
  }
};

inline constexpr std::size_t kMaxLiterals = 6;

/// At most kMaxLiterals literals, such that every match of the pattern holds one of them. Empty if there is no such set
/// that is rare enough to be worth looking for.
std::vector<Literal> required_literals(const Node& tree);

/// One literal that each of `strings` starts with, such as the shape of an address, or none if that is too common.
std::vector<Literal> shared_literals(std::span<const std::string> strings, bool ignore_case);

/// A guess at how likely a byte of text is to be one of `bytes`.
double likelihood(const ByteSet& bytes);

/// The start of the `size` consecutive places that are least likely to occur in text.
std::size_t rarest_window(std::span<const ByteSet> places, std::size_t size);

/// Lets each place that allows a digit allow all. Returns whether that changed any.
bool allow_all_digits(std::span<Literal> literals);

}  // namespace vfarch::search
