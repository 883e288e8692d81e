#include "search/pattern/matcher.h"

#include <algorithm>
#include <cstring>

#include "vfarch/tooling/utf8.h"

namespace vfarch::search {
namespace {

std::size_t line_end(std::string_view text, std::size_t offset) {
  return std::min(text.find('\n', offset), text.size());
}

/// The line that holds `offset`. One starts at `from`.
MatchRange line_around(std::string_view text, std::size_t from, std::size_t offset) {
  const auto* const before = static_cast<const char*>(memrchr(text.data() + from, '\n', offset - from));
  return {before != nullptr ? before + 1 - text.data() : from, line_end(text, offset)};
}

Node between_anchors(Node inner) {
  Node line;
  line.children.push_back({.kind = Node::Kind::assertion, .assertion = '^'});
  line.children.push_back(std::move(inner));
  line.children.push_back({.kind = Node::Kind::assertion, .assertion = '$'});
  return line;
}

}  // namespace

Query::Query(const SearchOptions& search_options, format::Kernel kernel) : options(search_options) {
  Node tree{.kind = Node::Kind::choice};
  for (const std::string_view lines : options.patterns) {
    for (std::size_t begin = 0, end = 0; begin <= lines.size(); begin = end + 1) {
      end = line_end(lines, begin);
      ParsedPattern parsed = parse_pattern(lines.substr(begin, end - begin), options);
      needs_locale |= parsed.needs_locale;
      tree.children.push_back(std::move(parsed.tree));
      normalised.push_back(std::move(parsed.normalised));
    }
  }
  if (tree.children.empty()) tree.children.push_back({.kind = Node::Kind::character});  // Matches nothing.

  std::vector<Literal> literals = required_literals(tree);
  for (Literal& literal : literals) literal.is_match &= !options.whole_lines && !options.whole_words;
  if (!literals.empty()) scanner.emplace(kernel, std::move(literals));

  if (options.whole_lines) tree = between_anchors(std::move(tree));
  relaxed = to_re2(tree, true).value_or("");
  exact = to_re2(tree, false);
  is_relaxed_exact = exact == relaxed && !needs_locale && !options.whole_words;
  if (!exact || needs_locale) compile_libc(normalised, options);  // Any complaint comes before any output.
}

Regex& Matcher::regex_for(std::string_view line) {
  if (query_.exact && (!query_.needs_locale || is_ascii(line))) {
    if (!exact_) exact_ = compile_re2(*query_.exact);
    if (*exact_) return **exact_;
  }
  if (!libc_) libc_ = compile_libc(query_.normalised, query_.options);
  return **libc_;
}

std::size_t Matcher::after_character(std::string_view line, std::size_t offset) const {
  return offset + (query_.options.utf8 ? std::max<std::size_t>(1, utf8_length(line.substr(offset))) : 1);
}

std::optional<MatchRange> Matcher::find_word(Regex& regex, std::string_view line, std::size_t from) const {
  const bool utf8 = query_.options.utf8;
  while (from <= line.size()) {
    const std::optional<MatchRange> found = regex.find(line, from);
    if (!found) break;
    if (!word_ends_at(line, found->begin, utf8)) {
      // Where the longest match ends inside a word, a shorter one may not.
      for (std::optional end = found->end; end; end = regex.longest_at(line, found->begin, *end - 1)) {
        if (utf8 && *end == found->begin && *end != found->end) break;  // In UTF-8, grep shortens none to nothing.
        if (!word_starts_at(line, *end, utf8)) return MatchRange{found->begin, *end};
        if (*end == found->begin) break;
      }
    }
    from = after_character(line, found->begin);
  }
  return std::nullopt;
}

bool Matcher::matches(std::string_view line) {
  Regex& regex = regex_for(line);
  if (query_.options.whole_lines) return regex.longest_at(line, 0, line.size()) == line.size();
  return query_.options.whole_words ? find_word(regex, line, 0).has_value() : regex.occurs_in(line);
}

bool Matcher::selects(std::string_view line) {
  if (!query_.scanner) return matches(line) != query_.options.invert;
  const Literal* const found = query_.scanner->find(line).literal;
  return (found != nullptr && (found->is_match || matches(line))) != query_.options.invert;
}

std::optional<MatchRange> Matcher::next_matching_line(std::string_view text, std::size_t from) {
  if (!query_.scanner && !relaxed_) relaxed_ = compile_re2(query_.relaxed);
  while (from < text.size()) {
    std::size_t candidate = from;
    bool is_sure = false;
    if (query_.scanner) {
      const LiteralScanner::Found found = query_.scanner->find(text, from);
      if (found.literal == nullptr) break;
      candidate = found.offset;
      is_sure = found.literal->is_match;
    } else if (*relaxed_) {
      const std::optional<MatchRange> found = (*relaxed_)->find(text, from);
      if (!found || (found->begin == text.size() && text.back() == '\n')) break;
      candidate = found->begin;
      is_sure = query_.is_relaxed_exact;
    }
    const MatchRange line = line_around(text, from, candidate);
    if (is_sure || matches(text.substr(line.begin, line.end - line.begin))) return line;
    from = line.end + 1;
  }
  return std::nullopt;
}

void Matcher::select_lines(std::string_view text, std::vector<MatchRange>& lines) {
  for (std::size_t from = 0; from < text.size();) {
    const std::optional<MatchRange> line = next_matching_line(text, from);
    if (query_.options.invert) {
      for (; from < (line ? line->begin : text.size()); from = lines.back().end + 1) {
        lines.push_back({from, line_end(text, from)});
      }
    } else if (line) {
      lines.push_back(*line);
    }
    if (!line) return;
    from = line->end + 1;
  }
}

void Matcher::find_matches(std::string_view line, std::vector<MatchRange>& matches) {
  matches.clear();
  if (query_.options.whole_lines) {
    if (!line.empty() && this->matches(line)) matches.push_back({0, line.size()});
    return;
  }
  Regex& regex = regex_for(line);
  for (std::size_t from = 0; from < line.size();) {
    const auto found = query_.options.whole_words ? find_word(regex, line, from) : regex.find(line, from);
    if (!found) return;
    if (found->end > found->begin) matches.push_back(*found);
    from = found->end > found->begin ? found->end : after_character(line, found->begin);
  }
}

}  // namespace vfarch::search
