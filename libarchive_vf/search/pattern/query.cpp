#include "search/pattern/query.h"

#include <algorithm>
#include <utility>

#include "search/pattern/regex.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::search {
namespace {

/// With fewer, their own literals still rule out most lines, and RE2's automaton stays small.
constexpr std::size_t kManyStrings = 25;

std::vector<std::string> split_lines(std::span<const std::string> texts) {
  std::vector<std::string> all;
  for (const std::string_view lines : texts) {
    for (std::size_t begin = 0, end = 0; begin <= lines.size(); begin = end + 1) {
      end = std::min(lines.find('\n', begin), lines.size());
      all.emplace_back(lines.substr(begin, end - begin));
    }
  }
  return all;
}

bool is_plain_string(std::string_view pattern, const SearchOptions& options) {
  return !pattern.empty() && (!options.utf8 || is_utf8(pattern)) &&
         pattern.find(line_end(options)) == std::string::npos &&
         (options.fixed_strings || pattern.find_first_of(kSpecialCharacters) == std::string::npos);
}

Node between_anchors(Node inner) {
  Node line;
  line.children.push_back({.kind = Node::Kind::assertion, .assertion = '^'});
  line.children.push_back(std::move(inner));
  line.children.push_back({.kind = Node::Kind::assertion, .assertion = '$'});
  return line;
}

}  // namespace

Query::Query(const SearchOptions& search_options, format::Kernel kernel)
    : options(search_options),
      patterns(split_lines(options.patterns)),
      is_perl(options.syntax == PatternSyntax::perl && !options.fixed_strings && !patterns.empty()) {
  const bool has_many_strings = patterns.size() >= kManyStrings && std::ranges::all_of(patterns, [&](const auto& one) {
                                  return is_plain_string(one, options);
                                });
  std::vector<Literal> literals = is_perl ? prepare_perl() : has_many_strings ? prepare_strings() : prepare_posix();
  for (Literal& literal : literals) {
    literal.is_match &= !options.whole_lines && !options.whole_words && !is_perl && !strings;
  }
  if (!literals.empty()) scanner.emplace(kernel, std::move(literals));
}

std::vector<Literal> Query::prepare_perl() {
  compile_pcre(patterns, options);  // Any complaint comes before any output.
  Node outline{.kind = Node::Kind::choice};
  for (const std::string& pattern : patterns) outline.children.push_back(outline_perl_pattern(pattern, options));
  return required_literals(outline);
}

std::vector<Literal> Query::prepare_strings() {
  strings.emplace(make_string_set(patterns, options));
  return folds_beyond_ascii(options) ? std::vector<Literal>() : shared_literals(patterns, options.ignore_case);
}

std::vector<Literal> Query::prepare_posix() {
  Node all{.kind = Node::Kind::choice};
  for (std::string& pattern : patterns) {
    ParsedPattern parsed = parse_pattern(pattern, options);
    needs_locale |= parsed.needs_locale;
    needs_libc_for_ranges |= parsed.needs_libc_for_ranges;
    all.children.push_back(std::move(parsed.tree));
    pattern = std::move(parsed.normalised);
  }
  if (all.children.empty()) all.children.push_back({.kind = Node::Kind::character});  // Matches nothing.
  std::vector<Literal> literals = required_literals(all);

  if (options.whole_lines) all = between_anchors(std::move(all));
  if (!options.null_data) relaxed = to_re2(all, options, true);  // RE2's lines end only at newlines.
  exact = to_re2(all, options, false);
  is_relaxed_exact = exact == relaxed && !needs_locale && !options.whole_words;
  if (!exact || needs_locale) compile_libc(patterns, options);  // Any complaint comes before any output.
  if (!needs_locale && !(options.utf8 && options.whole_words)) tree = std::move(all);
  return literals;
}

}  // namespace vfarch::search
