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
  /// A gap is text that the tree says nothing about, such as a back-reference.
  enum class Kind : std::uint8_t { character, sequence, choice, repeat, assertion, gap };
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

/// Groups and repeats inside one another. Everything that walks the tree recurses.
inline constexpr unsigned kMaxDepth = 250;

/// Those that an extended regular expression does not take for themselves.
inline constexpr std::string_view kSpecialCharacters = "\\.[]()|*+?{}^$";

/// Adds `item` to a sequence, or its items if it is one too.
void append(Node& sequence, Node item);

/// The byte that ends a line.
inline char line_end(const SearchOptions& options) { return options.null_data ? '\0' : '\n'; }

struct ParsedPattern {
  Node tree;
  /// The tree may disagree with the locale about characters beyond ASCII: its characters then allow too much, and its
  /// assertions about words do not hold.
  bool needs_locale = false;
  /// It has a range such as [A-z] in which case is ignored. Outside UTF-8, grep selects lines as the tree says, but
  /// finds the matches in them by the C library, which puts the range's ends in upper case first.
  bool needs_libc_for_ranges = false;
  /// The same pattern for the C library, without the forms that it reads otherwise than grep does.
  std::string normalised;
};

/// Parses one line of a pattern: a fixed string, or a basic or extended regular expression with GNU's additions.
/// `whole_words` and `whole_lines` are not applied. Throws an invalid_argument Error.
ParsedPattern parse_pattern(std::string_view pattern, const SearchOptions& options);

/// Throws an invalid_argument Error.
std::string basic_to_extended(std::string_view pattern);

/// A tree whose required literals are in every line that a well-formed Perl pattern matches. It is not for matching.
Node outline_perl_pattern(std::string_view pattern, const SearchOptions& options);

[[noreturn]] void bad_pattern(std::string_view pattern, std::string_view cause);

}  // namespace vfarch::search
