#include "search/pattern/matcher.h"

#include <algorithm>
#include <cstring>

#include "vfarch/tooling/utf8.h"

namespace vfarch::search {

/// Null if neither RE2 nor a set of strings can judge the line.
PosixRegex* Matcher::fast_regex_for(std::string_view line) {
  if (!query_.strings && (!query_.exact || (query_.needs_locale && !is_ascii(line)))) return nullptr;
  if (!exact_) exact_ = query_.strings ? compile_strings(*query_.strings, query_.options) : compile_re2(*query_.exact);
  return exact_->get();
}

PosixRegex& Matcher::libc() {
  if (!libc_) libc_ = compile_libc(query_.patterns, query_.options);
  return *libc_;
}

Regex& Matcher::perl() {
  if (!perl_) perl_ = compile_pcre(query_.patterns, query_.options);
  return *perl_;
}

std::size_t Matcher::end_of_line(std::string_view text, std::size_t offset) const {
  return std::min(text.find(line_end_, offset), text.size());
}

std::size_t Matcher::after_character(std::string_view line, std::size_t offset) const {
  return offset + (query_.options.utf8 ? std::max<std::size_t>(1, utf8_length(line.substr(offset))) : 1);
}

std::optional<MatchRange> Matcher::find_word(PosixRegex& regex, std::string_view line, std::size_t from) const {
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
  if (query_.is_perl) return perl().occurs_in(line);
  PosixRegex* const fast = fast_regex_for(line);
  if (fast == nullptr && query_.tree) {
    if (!automaton_) automaton_ = LineAutomaton::compile(*query_.tree, query_.options);
    if (*automaton_) return (*automaton_)->occurs_in(line);
  }
  PosixRegex& regex = fast != nullptr ? *fast : libc();
  if (query_.options.whole_lines) return regex.longest_at(line, 0, line.size()) == line.size();
  return query_.options.whole_words ? find_word(regex, line, 0).has_value() : regex.occurs_in(line);
}

bool Matcher::selects(std::string_view line) {
  if (!query_.scanner || query_.strings) return matches(line) != query_.options.invert;
  const Literal* const found = query_.scanner->find(line).literal;
  return (found != nullptr && (found->is_match || matches(line))) != query_.options.invert;
}

std::optional<Matcher::Candidate> Matcher::next_candidate(std::string_view text, std::size_t from) {
  const SearchOptions& options = query_.options;
  if (query_.strings && !folds_beyond_ascii(options)) {
    StringSet::State state = 0;
    if (!query_.strings->advance(text, from, state)) return std::nullopt;
    return Candidate{from - 1, !options.whole_words && !options.whole_lines};
  }
  if (query_.scanner) {
    const LiteralScanner::Found found = query_.scanner->find(text, from);
    if (found.literal == nullptr) return std::nullopt;
    return Candidate{found.offset, found.literal->is_match};
  }
  if (!relaxed_) relaxed_ = query_.relaxed ? compile_re2(*query_.relaxed) : nullptr;
  if (!*relaxed_) return Candidate{from, false};
  const std::optional<MatchRange> found = (*relaxed_)->find(text, from);
  if (!found || (found->begin == text.size() && text.back() == line_end_)) return std::nullopt;
  return Candidate{found->begin, query_.is_relaxed_exact};
}

/// A line starts at `from`.
std::optional<MatchRange> Matcher::next_matching_line(std::string_view text, std::size_t from) {
  while (from < text.size()) {
    const std::optional<Candidate> candidate = next_candidate(text, from);
    if (!candidate) break;
    const auto* const before = static_cast<const char*>(memrchr(&text[from], line_end_, candidate->offset - from));
    const MatchRange line{before != nullptr ? before + 1 - text.data() : from, end_of_line(text, candidate->offset)};
    if (candidate->is_sure || matches(text.substr(line.begin, line.end - line.begin))) return line;
    from = line.end + 1;
  }
  return std::nullopt;
}

void Matcher::select_lines(std::string_view text, std::vector<MatchRange>& lines) {
  for (std::size_t from = 0; from < text.size();) {
    const std::optional<MatchRange> line = next_matching_line(text, from);
    if (query_.options.invert) {
      for (; from < (line ? line->begin : text.size()); from = lines.back().end + 1) {
        lines.push_back({from, end_of_line(text, from)});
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
  if (query_.options.whole_lines && !query_.is_perl) {
    if (!line.empty() && this->matches(line)) matches.push_back({0, line.size()});
    return;
  }
  PosixRegex* const fast = query_.needs_libc_for_ranges ? nullptr : fast_regex_for(line);
  const auto find = [&](std::size_t from) {
    if (query_.is_perl) return perl().find(line, from);
    PosixRegex& regex = fast != nullptr ? *fast : libc();
    return query_.options.whole_words ? find_word(regex, line, from) : regex.find(line, from);
  };
  for (std::size_t from = 0; from < line.size();) {
    const std::optional<MatchRange> found = find(from);
    if (!found) return;
    if (found->end > found->begin) matches.push_back(*found);
    from = found->end > found->begin ? found->end : after_character(line, found->begin);
  }
}

}  // namespace vfarch::search
