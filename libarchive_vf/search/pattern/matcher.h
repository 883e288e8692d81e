#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "search/pattern/literal_scanner.h"
#include "search/pattern/regex.h"

namespace vfarch::search {

/// The patterns of a search, parsed and analysed. Immutable.
struct Query {
  /// `search_options` must outlive this. Throws an invalid_argument Error.
  Query(const SearchOptions& search_options, format::Kernel kernel);

  /// Whether a line without any of the scanner's literals is never selected.
  bool needs_literal() const { return scanner && !options.invert; }

  const SearchOptions& options;
  std::optional<LiteralScanner> scanner;  ///< Finds something in every line that matches.
  std::string relaxed;                    ///< For RE2: matches every line that the patterns do, and maybe more.
  std::optional<std::string> exact;       ///< For RE2. With `needs_locale`, it is exact for ASCII lines only.
  bool needs_locale = false;
  bool is_relaxed_exact = false;
  std::vector<std::string> normalised;  ///< For the C library.
};

/// Decides which lines are selected, each by the fastest means that is sure of it: a literal, RE2, or the C library.
/// For one thread.
class Matcher {
 public:
  explicit Matcher(const Query& query) : query_(query) {}

  const Query& query() const { return query_; }

  /// `line` has no newline.
  bool selects(std::string_view line);

  /// Appends the selected lines of `text`, without their newlines. A last line need not have one.
  void select_lines(std::string_view text, std::vector<MatchRange>& lines);

  /// The matches that grep -o prints.
  void find_matches(std::string_view line, std::vector<MatchRange>& matches);

 private:
  /// Compiled at first need. Null if the library cannot take the pattern.
  using Lazy = std::optional<std::unique_ptr<Regex>>;

  std::optional<MatchRange> next_matching_line(std::string_view text, std::size_t from);
  bool matches(std::string_view line);
  Regex& regex_for(std::string_view line);
  std::optional<MatchRange> find_word(Regex& regex, std::string_view line, std::size_t from) const;
  std::size_t after_character(std::string_view line, std::size_t offset) const;

  const Query& query_;
  Lazy relaxed_;
  Lazy exact_;
  Lazy libc_;
};

}  // namespace vfarch::search
