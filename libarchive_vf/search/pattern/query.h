#pragma once

#include <optional>
#include <string>
#include <vector>

#include "search/pattern/literal_scanner.h"
#include "search/pattern/string_set.h"

namespace vfarch::search {

/// The patterns of a search, parsed and analysed. Immutable.
struct Query {
  /// `search_options` must outlive this. Throws an invalid_argument Error.
  Query(const SearchOptions& search_options, format::Kernel kernel);

  /// Whether a line without any of the scanner's literals is never selected.
  bool needs_literal() const { return scanner && !options.invert; }

  const SearchOptions& options;
  std::optional<LiteralScanner> scanner;  ///< Finds something in every line that matches.
  std::vector<std::string> patterns;      ///< One by one, for PCRE2 or the C library.
  bool is_perl = false;
  std::optional<StringSet> strings;  ///< If the patterns are many plain strings.

  // The rest is for other patterns than those two kinds.
  std::optional<std::string> relaxed;  ///< For RE2: matches every line that the patterns do, and maybe more.
  std::optional<std::string> exact;    ///< For RE2. With `needs_locale`, it is exact for ASCII lines only.
  std::optional<Node> tree;            ///< For a LineAutomaton, where grep would use its own automaton.
  bool needs_locale = false;
  bool is_relaxed_exact = false;
  bool needs_libc_for_ranges = false;  ///< As in ParsedPattern.

 private:
  std::vector<Literal> prepare_perl();
  std::vector<Literal> prepare_strings();
  std::vector<Literal> prepare_posix();
};

}  // namespace vfarch::search
