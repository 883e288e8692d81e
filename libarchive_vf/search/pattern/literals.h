#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "search/pattern/syntax.h"

namespace vfarch::search {

/// A string in which each place allows a set of bytes.
struct Literal {
  static constexpr std::size_t kMaxSize = 64;

  std::vector<ByteSet> places;  ///< At least one.
  bool is_match = false;        ///< Wherever it occurs, the pattern matches.

  /// Of the first kMaxSize bytes.
  static Literal of(std::string_view bytes);

  bool occurs_at(std::string_view text, std::size_t offset) const {
    if (text.size() - offset < places.size()) return false;
    for (const ByteSet& place : places) {
      if (!place[static_cast<unsigned char>(text[offset++])]) return false;
    }
    return true;
  }
};

inline constexpr std::size_t kMaxLiterals = 6;

/// At most kMaxLiterals, one of which is in every match. None if all such are too common to be worth looking for.
std::vector<Literal> required_literals(const Node& tree);

/// A guess at how likely a byte of text is to be one of `bytes`.
double likelihood(const ByteSet& bytes);

/// Where the `size` places start that are least likely to occur.
std::size_t rarest_window(std::span<const ByteSet> places, std::size_t size);

}  // namespace vfarch::search
