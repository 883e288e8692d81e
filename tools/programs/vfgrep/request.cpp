// Turns a command line into a request. The table of options only notes values. Those that depend on each other are
// combined here, by grep's rules of precedence, and those that contradict each other are refused.

#include "request.h"

#include <fnmatch.h>
#include <langinfo.h>

#include <algorithm>
#include <clocale>
#include <tuple>

#include <fmt/format.h>

#include "cli/open_archive.h"
#include "cli/scan.h"
#include "cli/values.h"
#include "option_table.h"
#include "patterns.h"

namespace vfarch::cli {
namespace {

/// As in grep: the last glob that matches the name decides, and if none does, the opposite of the first.
bool admits(const std::vector<Glob>& globs, std::string_view path) {
  if (globs.empty()) return true;
  const std::string name(path.substr(path.rfind('/') + 1));
  bool is_admitted = !globs[0].includes;
  for (const Glob& glob : globs) {
    if (fnmatch(glob.text.c_str(), name.c_str(), 0) == 0) is_admitted = glob.includes;
  }
  return is_admitted;
}

void warn_of_slashes(const std::vector<Glob>& globs, std::string_view kind, std::vector<std::string>& warnings) {
  for (const Glob& glob : globs) {
    // In brackets, as in "[^/]", a slash does no harm.
    const std::size_t slash = glob.text.rfind('/');
    const std::size_t bracket = glob.text.find_last_of("[]", slash);
    if (slash == std::string::npos || (bracket != std::string::npos && glob.text[bracket] == '[')) continue;
    warnings.push_back(fmt::format("the glob '{}' matches nothing, since a {}'s name has no slash; {}", glob.text, kind,
                                   glob.includes ? "give the directory as a PATH" : "give its last part alone"));
  }
}

/// Whether the user's locale is UTF-8. Another that is not C is refused, for grep would answer otherwise in it.
bool locale_is_utf8() {
  std::setlocale(LC_CTYPE, "");
  const std::string_view encoding = nl_langinfo(CODESET);
  if (encoding == "UTF-8" || encoding == "ANSI_X3.4-1968") return encoding == "UTF-8";
  throw UsageError(fmt::format("the locale's encoding is {}; set LC_ALL to C.UTF-8, or to C to match bytes", encoding));
}

/// The value of -NUM, if that comes after every -C. The digits that follow each other in one argument are one number.
std::optional<std::uint64_t> bare_context(const std::vector<Item>& items) {
  std::string digits;
  const char* argument = nullptr;  // Of the item before, if that is a digit.
  for (const Item& item : items) {
    const bool is_digit = item.letter >= '0' && item.letter <= '9';
    if (is_digit ? item.argument.data() != argument : item.row != nullptr && item.row->letter == 'C') digits.clear();
    if (is_digit) digits += item.letter;
    argument = is_digit ? item.argument.data() : nullptr;
  }
  return digits.empty() ? std::nullopt : std::optional(parse_number(digits));
}

bool names_archives(const Item& item) { return item.row != nullptr && item.row->name.starts_with("archive"); }

void take_operands(GrepRequest& request, const GrepChoices& choices) {
  const std::vector<std::string>& operands = request.operands;
  const bool has_archive_operand = request.archives.empty();
  if (!choices.has_patterns) {
    if (operands.empty()) throw UsageError("PATTERN is missing; usage: vfgrep --archive ARCHIVE... PATTERN [PATH...]");
    if (has_archive_operand && operands.size() == 1) {
      throw UsageError("PATTERN or ARCHIVE is missing; usage: vfgrep [OPTION...] PATTERN ARCHIVE [PATH...]");
    }
    if (choices.bare_color && is_color_choice(operands[0]) && operands.size() > 1 && !is_archive(operands[1])) {
      throw UsageError(fmt::format("--color takes its value after '=': --color={}", operands[0]));
    }
    request.options.patterns = {operands[0]};
  }
  request.first_path = (choices.has_patterns ? 0 : 1) + (has_archive_operand ? 1 : 0);
}

/// After the output has been chosen.
void combine_times(SearchOptions& options, GrepStyle& style, GrepChoices& choices) {
  if (options.since && options.until &&
      std::tie(options.until->seconds, options.until->nanoseconds) <
          std::tie(options.since->seconds, options.since->nanoseconds)) {
    throw UsageError("--until is before --since");
  }
  if (style.output > GrepOutput::counts) style.interval = 0;
  if (style.interval != 0) {
    style.output = GrepOutput::lines;
    style.only_matches = style.sorts_by_time = options.line_numbers = choices.color = false;
    choices.before = choices.after = choices.context = std::nullopt;
    if (options.binary_files == BinaryFiles::count) options.binary_files = BinaryFiles::text;
  }
  options.line_times = style.json || style.sorts_by_time || style.interval != 0;
}

void refuse_what_cannot_follow(const GrepRequest& request, const GrepChoices& choices) {
  const SearchOptions& options = request.options;
  const GrepStyle& style = request.style;
  if (choices.count || style.output != GrepOutput::lines || style.interval != 0 || options.max_count != UINT64_MAX) {
    throw UsageError("-c, -l, -L, -m and --count-by need a file's end, and --follow has none; -q waits for one line");
  }
  if (options.all_generations || options.follow_links)
    throw UsageError("--follow sees what changes at a file's own path, so it cannot take -R or --all-generations");
}

void combine(GrepRequest& request, GrepChoices& choices) {
  SearchOptions& options = request.options;
  GrepStyle& style = request.style;
  if (options.all_generations && (!request.open.generation_name.empty() || request.open.at)) {
    throw UsageError(fmt::format("--all-generations and --{} contradict each other; give one",
                                 request.open.at ? "at" : "generation"));
  }
  if (request.follows) refuse_what_cannot_follow(request, choices);
  options.fixed_strings = choices.syntax == 'F';
  if (choices.syntax == 'G') options.syntax = PatternSyntax::basic;
  if (choices.syntax == 'P') options.syntax = PatternSyntax::perl;
  if (options.encoding.empty() && options.binary_files != BinaryFiles::text) options.encoding = "auto";
  if (choices.count && style.output == GrepOutput::lines) style.output = GrepOutput::counts;
  if (choices.quiet) style.output = GrepOutput::nothing;
  combine_times(options, style, choices);
  if (style.output > GrepOutput::counts) options.max_count = std::min<std::uint64_t>(options.max_count, 1);
  options.reports_every_file = style.output == GrepOutput::counts || style.output == GrepOutput::files_without_lines;
  if (choices.before || choices.after || choices.context) style.group_separator = choices.group_separator;
  if (choices.color) style.colors = GrepColors::from_environment();
  options.lines_before = choices.before.value_or(choices.context.value_or(0));
  options.lines_after = choices.after.value_or(choices.context.value_or(0));
  const bool prints_json_lines = style.json && style.interval == 0;
  options.match_ranges = style.only_matches || choices.color || prints_json_lines;
  options.line_numbers |= prints_json_lines;
  options.utf8 = locale_is_utf8();
  if (choices.file_globs.empty() && choices.directory_globs.empty()) return;
  warn_of_slashes(choices.file_globs, "file", request.warnings);
  warn_of_slashes(choices.directory_globs, "directory", request.warnings);
  request.scope.filter = [choices](std::string_view path, bool is_directory) {
    return admits(is_directory ? choices.directory_globs : choices.file_globs, path);
  };
}

}  // namespace

GrepRequest parse_grep_request(Arguments arguments) {
  GrepRequest request;
  GrepChoices choices;
  Syntax syntax{"vfgrep", "[PATTERN] ARCHIVE [PATH...]",
                "Searches an archive as grep -rE searches a directory. -e or -f replace PATTERN.",
                grep_option_table(request, choices), "vfgrep -n --include='*.h' 'struct (stat|statx)' include.vfa"};
  const std::vector<Item> items = scan(syntax, arguments);
  if (std::ranges::any_of(items, names_archives)) syntax.operands = "[PATTERN] [PATH...]";
  request.operands = parse(syntax, arguments);
  if (const std::optional<std::uint64_t> lines = bare_context(items)) choices.context = lines;
  take_operands(request, choices);
  combine(request, choices);
  return request;
}

void warn_of_request(const GrepRequest& request) {
  warn_of_perl_syntax(request.options);
  for (const std::string& warning : request.warnings) warn(warning);
}

}  // namespace vfarch::cli
