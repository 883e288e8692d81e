#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "search/pattern/line_automaton.h"
#include "search/pattern/query.h"
#include "search/pattern/regex.h"

namespace vfarch::search {

/// Decides which lines are selected, each by the fastest means that is sure of it: a literal, a set of strings, RE2, a
/// LineAutomaton or the C library, and for Perl's syntax PCRE2. For one thread.
class Matcher {
 public:
  explicit Matcher(const Query& query) : query_(query), line_end_(line_end(query.options)) {}

  const Query& query() const { return query_; }

  /// `line` is without the byte that ends it.
  bool selects(std::string_view line);

  /// Appends the selected lines of `text`, without the bytes that end them. A last line need not have one.
  void select_lines(std::string_view text, std::vector<MatchRange>& lines);

  /// The matches that grep -o prints.
  void find_matches(std::string_view line, std::vector<MatchRange>& matches);

 private:
  /// Compiled at first need. Null if the engine cannot take the pattern.
  template <class Engine>
  using Lazy = std::optional<std::unique_ptr<Engine>>;

  /// A place in the first line that may match.
  struct Candidate {
    std::size_t offset;
    bool is_sure;
  };

  std::optional<Candidate> next_candidate(std::string_view text, std::size_t from);
  std::optional<MatchRange> next_matching_line(std::string_view text, std::size_t from);
  bool matches(std::string_view line);
  PosixRegex* fast_regex_for(std::string_view line);
  PosixRegex& libc();
  Regex& perl();
  std::optional<MatchRange> find_word(PosixRegex& regex, std::string_view line, std::size_t from) const;
  std::size_t after_character(std::string_view line, std::size_t offset) const;
  std::size_t end_of_line(std::string_view text, std::size_t offset) const;

  const Query& query_;
  char line_end_;
  Lazy<PosixRegex> relaxed_;
  Lazy<PosixRegex> exact_;
  Lazy<LineAutomaton> automaton_;
  std::unique_ptr<PosixRegex> libc_;
  std::unique_ptr<Regex> perl_;
};

}  // namespace vfarch::search
