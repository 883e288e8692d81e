#include "request.h"

#include <fnmatch.h>
#include <langinfo.h>

#include <clocale>

#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text_file.h"
#include "cli/values.h"

namespace vfarch::cli {
namespace {

struct Glob {
  std::string text;
  bool includes;
};

/// The options that mean something only together.
struct Choices {
  bool has_patterns = false;
  bool extended = false;
  bool count = false;
  bool quiet = false;
  bool bare_color = false;
  std::optional<std::uint64_t> before;
  std::optional<std::uint64_t> after;
  std::optional<std::uint64_t> context;
  std::vector<Glob> file_globs;
  std::vector<Glob> directory_globs;
};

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

/// As in grep, every byte counts. What an editor adds unseen therefore gets a warning.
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

bool is_color_choice(std::string_view word) { return word == "always" || word == "never" || word == "auto"; }

bool parse_color(const std::string& when) {
  if (!when.empty() && !is_color_choice(when)) throw UsageError(fmt::format("'{}' is not always, never or auto", when));
  return when == "always" || (when != "never" && output_takes_color());
}

/// Whether the user's locale is UTF-8. Another that is not C is refused, for grep would answer otherwise in it.
bool locale_is_utf8() {
  std::setlocale(LC_CTYPE, "");
  const std::string_view encoding = nl_langinfo(CODESET);
  if (encoding == "UTF-8" || encoding == "ANSI_X3.4-1968") return encoding == "UTF-8";
  throw UsageError(fmt::format("the locale's encoding is {}; set LC_ALL to C.UTF-8, or to C to match bytes", encoding));
}

template <class Target, class Value>
Action assign(Target& target, Value value) {
  return [&target, value](const std::string&) { target = value; };
}

template <class Target>
Action set_count(Target& target) {
  return [&target](const std::string& text) { target = parse_number(text); };
}

Action add_glob(std::vector<Glob>& globs, bool includes) {
  return [&globs, includes](std::string text) {
    while (text.size() > 1 && text.back() == '/') text.pop_back();
    globs.push_back({std::move(text), includes});
  };
}

std::vector<Option> option_table(GrepRequest& request, Choices& choices) {
  SearchOptions& options = request.options;
  GrepStyle& style = request.style;
  const auto add_pattern = [&](const std::string& pattern) {
    choices.has_patterns = true;
    options.patterns.push_back(pattern);
  };
  const auto add_patterns = [&](const std::string& path) {
    choices.has_patterns = true;
    add_pattern_file(path, options.patterns);
  };
  const auto set_color = [&](const std::string& when) {
    style.color = parse_color(when);
    choices.bare_color = when.empty();
  };
  constexpr bool kAdvanced = true;
  constexpr bool kReplacesPattern = true;
  return {
      {'F', "fixed-strings", "", "patterns are plain strings", set_flag(options.fixed_strings)},
      {'E', "extended-regexp", "", "patterns are extended regexes (default)", set_flag(choices.extended), kAdvanced},
      {'e', "regexp", "PATTERN", "look for PATTERN; may be repeated", add_pattern, false, "", nullptr,
       kReplacesPattern},
      {'f', "file", "FILE", "take patterns from FILE, one a line", add_patterns, kAdvanced, "", nullptr,
       kReplacesPattern},
      {'i', "ignore-case", "", "match either case", set_flag(options.ignore_case)},
      {'w', "word-regexp", "", "match whole words", set_flag(options.whole_words)},
      {'x', "line-regexp", "", "match whole lines", set_flag(options.whole_lines), kAdvanced},
      {'v', "invert-match", "", "select the lines that do not match", set_flag(options.invert)},
      {'n', "line-number", "", "print line numbers", set_flag(options.line_numbers)},
      {'b', "byte-offset", "", "print byte offsets", set_flag(style.byte_offsets), kAdvanced},
      {'o', "only-matching", "", "print only the matches", set_flag(style.only_matches)},
      {'c', "count", "", "print each file's count of selected lines", set_flag(choices.count)},
      {'l', "files-with-matches", "", "print the files that have selected lines",
       assign(style.output, GrepOutput::files_with_lines)},
      {'L', "files-without-match", "", "print the files that have none",
       assign(style.output, GrepOutput::files_without_lines), kAdvanced},
      {'q', "quiet", "", "print nothing; stop at the first selected line", set_flag(choices.quiet), kAdvanced},
      {'s', "no-messages", "", "say nothing of missing or damaged files", set_flag(request.hides_file_errors),
       kAdvanced},
      {'m', "max-count", "N", "select at most N lines in each file", set_count(options.max_count), kAdvanced},
      {'H', "with-filename", "", "print paths (default, but for one file)", assign(style.with_paths, true), kAdvanced},
      {'h', "no-filename", "", "print no paths", assign(style.with_paths, false), kAdvanced},
      {'Z', "null", "", "print a NUL after each path", set_flag(style.nul_after_path), kAdvanced},
      {'A', "after-context", "N", "print N lines after each", set_count(choices.after), kAdvanced},
      {'B', "before-context", "N", "print N lines before each", set_count(choices.before), kAdvanced},
      {'C', "context", "N", "print N lines around each", set_count(choices.context)},
      {'a', "text", "", "take binary files for text", assign(options.binary_files, BinaryFiles::text), kAdvanced},
      {'I', "", "", "skip binary files", assign(options.binary_files, BinaryFiles::skip), kAdvanced},
      {'r', "recursive", "", "search below directories (always so)", [](const std::string&) {}, kAdvanced},
      {0, "include", "GLOB", "search only files whose name matches", add_glob(choices.file_globs, true)},
      {0, "exclude", "GLOB", "skip files whose name matches", add_glob(choices.file_globs, false), kAdvanced},
      {0, "exclude-dir", "GLOB", "skip directories whose name matches", add_glob(choices.directory_globs, false),
       kAdvanced},
      {0, "color", "[WHEN]", "mark matches: always, never or auto", set_color, kAdvanced, "always never auto"},
      json_option(style.json),
      threads_option(request.scope.threads),
      generation_option(request.open.generation),
  };
}

void combine(GrepRequest& request, const Choices& choices) {
  SearchOptions& options = request.options;
  GrepStyle& style = request.style;
  if (choices.extended && options.fixed_strings) throw UsageError("-E and -F contradict each other; give one");
  if (choices.count && style.output == GrepOutput::lines) style.output = GrepOutput::counts;
  if (choices.quiet) style.output = GrepOutput::nothing;
  if (style.output > GrepOutput::counts) options.max_count = std::min<std::uint64_t>(options.max_count, 1);
  style.separates_groups = choices.before || choices.after || choices.context;
  options.lines_before = choices.before.value_or(choices.context.value_or(0));
  options.lines_after = choices.after.value_or(choices.context.value_or(0));
  options.match_ranges = style.only_matches || style.color || style.json;
  options.line_numbers |= style.json;
  options.utf8 = locale_is_utf8();
  request.scope.warn = warn;
  if (choices.file_globs.empty() && choices.directory_globs.empty()) return;
  request.scope.filter = [choices](std::string_view path, bool is_directory) {
    return admits(is_directory ? choices.directory_globs : choices.file_globs, path);
  };
}

}  // namespace

GrepRequest parse_grep_request(Arguments arguments) {
  GrepRequest request;
  Choices choices;
  request.operands =
      parse({"vfgrep", "[PATTERN] ARCHIVE [PATH...]",
             "Searches an archive as grep -rE searches a directory. -e or -f replace PATTERN.",
             option_table(request, choices), "vfgrep -n --include='*.h' 'struct (stat|statx)' include.vfa"},
            arguments);
  if (!choices.has_patterns) {
    if (request.operands.size() == 1) {
      throw UsageError("PATTERN or ARCHIVE is missing; usage: vfgrep [OPTION...] PATTERN ARCHIVE [PATH...]");
    }
    if (choices.bare_color && is_color_choice(request.operands[0]) && !is_archive(request.operands[1])) {
      throw UsageError(fmt::format("--color takes its value after '=': --color={}", request.operands[0]));
    }
    request.options.patterns = {request.operands[0]};
    request.archive_position = 1;
  }
  combine(request, choices);
  return request;
}

}  // namespace vfarch::cli
