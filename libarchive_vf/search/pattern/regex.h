#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "search/pattern/syntax.h"

namespace vfarch::search {

/// A compiled pattern, for one thread. Matches are leftmost-longest.
class Regex {
 public:
  virtual ~Regex() = default;

  virtual bool occurs_in(std::string_view text) = 0;

  /// The first match that starts at `from` or later.
  virtual std::optional<MatchRange> find(std::string_view text, std::size_t from) = 0;

  /// The end of the longest match that starts at `begin` and ends at `limit` or before.
  virtual std::optional<std::size_t> longest_at(std::string_view text, std::size_t begin, std::size_t limit) = 0;
};

/// The tree in RE2's syntax, for bytes, such that no match holds a newline. RE2 lacks back-references and some
/// assertions about words, so a tree with those gives nothing. With `relaxed` there is always a result: a pattern that
/// matches at least wherever the tree does, in any locale.
std::optional<std::string> to_re2(const Node& tree, bool relaxed);

/// RE2, which takes linear time. Null if the pattern is too large for it.
std::unique_ptr<Regex> compile_re2(const std::string& pattern);

/// The C library's matcher, for one line at a time. It is slow, but has every construct and knows the locale.
/// `patterns` are ParsedPattern::normalised. Throws an invalid_argument Error.
std::unique_ptr<Regex> compile_libc(std::span<const std::string> patterns, const SearchOptions& options);

}  // namespace vfarch::search
