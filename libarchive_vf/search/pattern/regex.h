#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "search/pattern/string_set.h"
#include "search/pattern/syntax.h"

namespace vfarch::search {

/// A compiled pattern, for one thread. Work on a text starts at its offset 0, and an engine may keep what it learned
/// there for the calls that start further on.
class Regex {
 public:
  virtual ~Regex() = default;

  virtual bool occurs_in(std::string_view text) = 0;

  /// The first match that starts at `from` or later.
  virtual std::optional<MatchRange> find(std::string_view text, std::size_t from) = 0;
};

/// Its matches are leftmost-longest.
class PosixRegex : public Regex {
 public:
  /// The end of the longest match that starts at `begin` and ends at `limit` or before.
  virtual std::optional<std::size_t> longest_at(std::string_view text, std::size_t begin, std::size_t limit) = 0;
};

/// The tree in RE2's syntax, for bytes, such that no match holds a line's end. RE2 lacks back-references and some
/// assertions about words, so a tree with those gives nothing. With `relaxed` there is always a result: a pattern that
/// matches at least wherever the tree does, in any locale.
std::optional<std::string> to_re2(const Node& tree, const SearchOptions& options, bool relaxed);

/// RE2, which takes linear time. Null if the pattern is too large for it.
std::unique_ptr<PosixRegex> compile_re2(const std::string& pattern);

/// The C library's matcher, for one line at a time. It is slow, but has every construct and knows the locale.
/// `patterns` are ParsedPattern::normalised. Throws an invalid_argument Error.
std::unique_ptr<PosixRegex> compile_libc(std::span<const std::string> patterns, const SearchOptions& options);

/// PCRE2, for one line at a time, with `whole_words` and `whole_lines` applied. Both arguments must outlive it. Throws
/// an invalid_argument Error, and later a refused one for a line that takes too many steps.
std::unique_ptr<Regex> compile_pcre(std::span<const std::string> patterns, const SearchOptions& options);

/// Whether a text must be put in upper case before the set from make_string_set() can search it.
inline bool folds_beyond_ascii(const SearchOptions& options) { return options.utf8 && options.ignore_case; }

StringSet make_string_set(std::span<const std::string> strings, const SearchOptions& options);

/// For one line at a time. `strings` is from make_string_set(), and must outlive it.
std::unique_ptr<PosixRegex> compile_strings(const StringSet& strings, const SearchOptions& options);

}  // namespace vfarch::search
