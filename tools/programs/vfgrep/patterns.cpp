#include "patterns.h"

#include <algorithm>

#include <fmt/format.h>

#include "cli/program.h"
#include "cli/text_file.h"

namespace vfarch::cli {
namespace {

/// The letters that mean something after a backslash to Perl, and not to POSIX or GNU.
constexpr std::string_view kPerlEscapes = "dDhHtnrfxpPKAzZQR";

/// The first piece of Perl's syntax in a pattern, or nothing.
std::string_view find_perl_syntax(std::string_view pattern) {
  constexpr std::size_t kOutside = std::string_view::npos;
  std::size_t first_member = kOutside;  // Of the brackets that are open.
  for (std::size_t at = 0; at < pattern.size(); ++at) {
    const std::string_view rest = pattern.substr(at);
    const bool is_inside = first_member != kOutside;
    if (rest.size() > 1 && rest[0] == '\\') {
      // In brackets a backslash is an ordinary member, so only what looks like a class is suspect there.
      if ((is_inside ? "dDsSwW" : kPerlEscapes).find(rest[1]) != std::string_view::npos) return rest.substr(0, 2);
      if (!is_inside || rest[1] == '\\') ++at;
    } else if (!is_inside && rest.size() > 2 && rest.starts_with("(?")) {
      const std::size_t end = rest.find_first_not_of("imsxU-<", 2);
      if (end != kOutside && std::string_view(end == 2 ? ":=!>#P" : ":=!)").find(rest[end]) != kOutside) {
        return rest.substr(0, end + 1);
      }
      if (rest[2] == '<') return rest.substr(0, 3);
    } else if (!is_inside && rest[0] == '[') {
      first_member = at + (rest.starts_with("[^") ? 2 : 1);
    } else if (is_inside && rest.starts_with("[:")) {
      at += std::min(rest.find(":]"), rest.size()) + 1;
    } else if (rest[0] == '\n' || (rest[0] == ']' && at != first_member)) {
      first_member = kOutside;
    }
  }
  return {};
}

}  // namespace

void add_pattern_file(const std::string& path, std::vector<std::string>& patterns) {
  std::string lines = read_all(path);
  if (const char* encoding = wide_encoding(lines)) {
    warn(fmt::format("{}: looks like {}, but is read as bytes; save it as UTF-8", path, encoding));
  } else if (lines.starts_with(kUtf8Mark)) {
    warn(fmt::format("{}: its byte-order mark is part of the first pattern; save it without one", path));
  } else if (lines.find('\r') != std::string::npos) {
    warn(fmt::format("{}: its carriage returns are parts of the patterns; save it with Unix line ends", path));
  }
  if (lines.empty()) return;
  if (lines.back() == '\n') lines.pop_back();
  patterns.push_back(std::move(lines));
}

void warn_of_perl_syntax(const SearchOptions& options) {
  if (options.fixed_strings || options.syntax == PatternSyntax::perl) return;
  for (const std::string& pattern : options.patterns) {
    const std::string_view found = find_perl_syntax(pattern);
    if (found.empty()) continue;
    // Messages are escaped, so a backslash in one would be shown as two.
    const std::string what =
        found[0] == '\\' ? fmt::format("a backslash before '{}'", found[1]) : fmt::format("'{}'", found);
    return warn(fmt::format("{} has its Perl meaning only with -P", what));
  }
}

}  // namespace vfarch::cli
