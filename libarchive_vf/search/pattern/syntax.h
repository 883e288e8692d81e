#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "search/pattern/characters.h"
#include "vfarch/search.h"

namespace vfarch::search {

/// A part of a pattern, in terms of bytes.
struct Node {
  enum class Kind : std::uint8_t { character, sequence, choice, repeat, assertion, back_reference };
  static constexpr std::uint32_t kUnbounded = UINT32_MAX;

  Kind kind = Kind::sequence;

  // A character is one of `bytes`, or one of `spellings`, or with `any_multibyte` any character beyond ASCII.
  ByteSet bytes;
  std::vector<std::string> spellings;
  bool any_multibyte = false;

  char assertion = 0;  ///< One of ^ $ b B < >
  std::uint32_t least = 0;
  std::uint32_t most = 0;
  std::vector<Node> children;
};

struct ParsedPattern {
  Node tree;
  /// The tree may disagree with the locale about characters beyond ASCII: its characters then allow too much, and its
  /// assertions about words do not hold.
  bool needs_locale = false;
  /// The same pattern for the C library, without the forms that it reads otherwise than grep does.
  std::string normalised;
};

/// Parses one line of a pattern: a fixed string, or an extended regular expression with GNU's additions.
/// `whole_words` and `whole_lines` are not applied. Throws an invalid_argument Error.
ParsedPattern parse_pattern(std::string_view pattern, const SearchOptions& options);

[[noreturn]] void bad_pattern(std::string_view pattern, std::string_view cause);

}  // namespace vfarch::search
