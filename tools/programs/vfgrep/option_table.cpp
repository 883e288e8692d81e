// The options of vfgrep, in the groups and the order of --help-all. An action only notes its value: options that
// depend on each other are combined in request.cpp, once all are known.

#include "option_table.h"

#include <algorithm>
#include <cstdlib>
#include <initializer_list>

#include <fmt/format.h>

#include "cli/excludes.h"
#include "cli/output.h"
#include "cli/values.h"
#include "patterns.h"

namespace vfarch::cli {
namespace {

constexpr bool kAdvanced = true;

void ignore(const std::string& /*value*/) {}

template <class Target, class Value>
Action assign(Target& target, Value value) {
  return [&target, value](const std::string&) { target = value; };
}

template <class Target>
Action set_count(Target& target) {
  return [&target](const std::string& text) { target = parse_number(text); };
}

Action set_time(std::optional<Timestamp>& target) {
  return [&target](const std::string& text) { target = parse_time(text); };
}

/// Its place among `words`, which have spaces between.
std::size_t parse_word(std::string_view word, std::string_view words) {
  const std::vector<std::string_view> known = split(words, ' ');
  const auto found = std::ranges::find(known, word);
  if (found == known.end()) throw UsageError(fmt::format("'{}' is not one of: {}", word, words));
  return found - known.begin();
}

bool parse_color(std::string when) {
  std::ranges::transform(when, when.begin(), [](char letter) {
    return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter + 0x20) : letter;
  });
  if (when == "always" || when == "yes" || when == "force") return true;
  if (when == "never" || when == "no" || when == "none") return false;
  if (when.empty() || when == "auto" || when == "tty" || when == "if-tty") return output_takes_color();
  throw UsageError(fmt::format("'{}' is not always, never or auto", when));
}

Action add_glob(std::vector<Glob>& globs, bool includes) {
  return [&globs, includes](std::string text) {
    while (text.size() > 1 && text.back() == '/') text.pop_back();
    globs.push_back({std::move(text), includes});
  };
}

void add_exclude_file(const std::string& path, std::vector<Glob>& globs) {
  std::vector<std::string> lines;
  exclude_from_option(lines).action(path);
  for (const std::string& line : lines) add_glob(globs, false)(line);
}

std::vector<Option> pattern_options(SearchOptions& options, GrepChoices& choices) {
  const auto set_syntax = [&choices](char letter) {
    return [&choices, letter](const std::string&) {
      if (choices.syntax != 0 && choices.syntax != letter)
        throw UsageError(fmt::format("it contradicts -{}; give one", choices.syntax));
      choices.syntax = letter;
    };
  };
  const auto add_pattern = [&](const std::string& pattern) {
    choices.has_patterns = true;
    options.patterns.push_back(pattern);
  };
  const auto add_patterns = [&](const std::string& path) {
    choices.has_patterns = true;
    add_pattern_file(path, options.patterns);
  };
  const auto set_max_count = [&](const std::string& text) {
    const bool is_negative = text.starts_with('-') && parse_number(text.substr(1)) != 0;
    options.max_count = is_negative ? UINT64_MAX : parse_number(text.substr(text.starts_with('-') ? 1 : 0));
  };
  constexpr bool kReplacesPattern = true;
  return {
      {'F', "fixed-strings", "", "patterns are plain strings", set_syntax('F')},
      {'P', "perl-regexp", "", "patterns are Perl regexes", set_syntax('P')},
      {'E', "extended-regexp", "", "patterns are extended regexes (default)", set_syntax('E'), kAdvanced},
      {'G', "basic-regexp", "", "patterns are basic regexes", set_syntax('G'), kAdvanced},
      {'e', "regexp", "PATTERN", "look for PATTERN; may be repeated", add_pattern, false, "", nullptr,
       kReplacesPattern},
      {'f', "file", "FILE", "take patterns from FILE, one a line", add_patterns, kAdvanced, "", nullptr,
       kReplacesPattern},
      {'i', "ignore-case", "", "match either case", set_flag(options.ignore_case)},
      {'y', "", "", "", set_flag(options.ignore_case)},
      {0, "no-ignore-case", "", "undo -i", assign(options.ignore_case, false), kAdvanced},
      {'w', "word-regexp", "", "match whole words", set_flag(options.whole_words)},
      {'x', "line-regexp", "", "match whole lines", set_flag(options.whole_lines), kAdvanced},
      {'v', "invert-match", "", "select the lines that do not match", set_flag(options.invert)},
      {'m', "max-count", "N", "select at most N lines in each file", set_max_count, kAdvanced},
  };
}

std::vector<Option> output_options(GrepRequest& request, GrepChoices& choices) {
  GrepStyle& style = request.style;
  const auto set_color = [&](const std::string& when) {
    choices.color = parse_color(when);
    choices.bare_color = when.empty();
  };
  const auto set_separator = [&](const std::string& text) { choices.group_separator = text; };
  std::vector<Option> rows{
      {'n', "line-number", "", "print line numbers", set_flag(request.options.line_numbers)},
      {'b', "byte-offset", "", "print byte offsets", set_flag(style.byte_offsets), kAdvanced},
      {'o', "only-matching", "", "print only the matches", set_flag(style.only_matches)},
      {'c', "count", "", "print each file's count of selected lines", set_flag(choices.count)},
      {'l', "files-with-matches", "", "print the files that have selected lines",
       assign(style.output, GrepOutput::files_with_lines)},
      {'L', "files-without-match", "", "print the files that have none",
       assign(style.output, GrepOutput::files_without_lines), kAdvanced},
      {'q', "quiet", "", "print nothing; stop at the first selected line", set_flag(choices.quiet), kAdvanced},
      {0, "silent", "", "the same", set_flag(choices.quiet), kAdvanced},
      {'s', "no-messages", "", "say nothing of files not searched", set_flag(request.hides_file_errors), kAdvanced},
      {'H', "with-filename", "", "print paths (default, but for one file)", assign(style.with_paths, true), kAdvanced},
      {'h', "no-filename", "", "print no paths", assign(style.with_paths, false), kAdvanced},
      {'Z', "null", "", "print a NUL after each path", set_flag(style.nul_after_path), kAdvanced},
      {'A', "after-context", "N", "print N lines after each", set_count(choices.after), kAdvanced},
      {'B', "before-context", "N", "print N lines before each", set_count(choices.before), kAdvanced},
      {'C', "context", "N", "print N lines around each; also -N", set_count(choices.context)},
      {0, "group-separator", "TEXT", "print TEXT between groups of context", set_separator, kAdvanced},
      {0, "no-group-separator", "", "print nothing between them", assign(choices.group_separator, std::nullopt),
       kAdvanced},
      {'T', "initial-tab", "", "align the lines with a tab", set_flag(style.aligns), kAdvanced},
      {0, "line-buffered", "", "write each line at once", set_flag(style.flushes_lines), kAdvanced},
      {0, "color", "[WHEN]", "mark matches: always, never or auto", set_color, kAdvanced, "always never auto"},
      {0, "colour", "[WHEN]", "the same", set_color, kAdvanced, "always never auto"},
      json_option(style.json),
  };
  for (char digit = '0'; digit <= '9'; ++digit) rows.push_back({digit, "", "", "", ignore});
  return rows;
}

std::vector<Option> content_options(SearchOptions& options) {
  static constexpr std::string_view kBinaryKinds = "binary text without-match";  // In the order of BinaryFiles.
  const auto set_binary = [&](const std::string& kind) {
    options.binary_files = static_cast<BinaryFiles>(parse_word(kind, kBinaryKinds));
  };
  const auto set_encoding = [&](const std::string& name) {
    if (name.empty()) throw UsageError("NAME is empty; 'iconv -l' lists the encodings");
    options.encoding = name;
  };
  return {
      {0, "decompress", "", "search inside gz, zst, xz, bz2, lz4 and more", set_flag(options.decompress)},
      {0, "encoding", "NAME", "files are in NAME; or auto (default), none", set_encoding, kAdvanced,
       "auto none utf-16le utf-16be latin-1 windows-1252 shift-jis euc-jp gbk"},
      {'a', "text", "", "take binary files for text", assign(options.binary_files, BinaryFiles::text), kAdvanced},
      {'I', "", "", "skip binary files", assign(options.binary_files, BinaryFiles::skip), kAdvanced},
      {0, "binary-files", "TYPE", "binary (default), text or without-match", set_binary, kAdvanced, kBinaryKinds},
      {'z', "null-data", "", "a NUL ends a line, and a newline does not", set_flag(options.null_data), kAdvanced},
  };
}

std::vector<Option> file_options(GrepRequest& request, GrepChoices& choices) {
  static constexpr std::string_view kDirectoryActions = "recurse read skip";  // In the order of DirectoryAction.
  SearchOptions& options = request.options;
  const auto add_archives = [&request](bool is_glob) {
    return [&request, is_glob](const std::string& text) { request.archives.push_back({text, is_glob}); };
  };
  const auto follow_links = [&](const std::string&) {
    options.follow_links = true;
    request.directories = DirectoryAction::recurse;
  };
  const auto set_directories = [&](const std::string& action) {
    request.directories = static_cast<DirectoryAction>(parse_word(action, kDirectoryActions));
  };
  const auto add_excludes = [&](const std::string& path) { add_exclude_file(path, choices.file_globs); };
  return {
      {0, "include", "GLOB", "search only files whose name matches", add_glob(choices.file_globs, true)},
      {0, "exclude", "GLOB", "skip files whose name matches", add_glob(choices.file_globs, false), kAdvanced},
      {0, "exclude-from", "FILE", "take such globs from FILE, one a line", add_excludes, kAdvanced},
      {0, "exclude-dir", "GLOB", "skip directories whose name matches", add_glob(choices.directory_globs, false),
       kAdvanced},
      {0, "newer", "TIME", "search only files modified after TIME", set_time(options.newer_than), kAdvanced},
      {0, "older", "TIME", "search only files modified before TIME", set_time(options.older_than), kAdvanced},
      {'r', "recursive", "", "search below directories (default)",
       assign(request.directories, DirectoryAction::recurse), kAdvanced},
      {'R', "dereference-recursive", "", "also follow the links below them", follow_links, kAdvanced},
      {'d', "directories", "ACTION", "for such a PATH: recurse, read or skip", set_directories, kAdvanced,
       kDirectoryActions},
      {0, "archive", "ARCHIVE", "search it; may be repeated", add_archives(false), kAdvanced},
      {0, "archives", "GLOB", "search the archives that match", add_archives(true), kAdvanced},
      {0, "all-generations", "", "search every version of every file", set_flag(options.all_generations), kAdvanced},
      generation_option(request.open),
      at_option(request.open),
      threads_option(request.scope.threads),
  };
}

std::vector<Option> time_options(GrepRequest& request) {
  SearchOptions& options = request.options;
  GrepStyle& style = request.style;
  const auto set_local_time = [](std::optional<Timestamp>& target) {
    return [&target](const std::string& text) { target = parse_local_time(text); };
  };
  const auto set_format = [&](const std::string& pattern) {
    if (pattern.empty()) throw UsageError("PATTERN is empty; write it like '%d/%m/%Y %H:%M:%S'");
    options.time_format = pattern;
  };
  const auto set_order = [&](const std::string& key) { style.sorts_by_time = parse_word(key, "path time") == 1; };
  const auto set_interval = [&](const std::string& text) { style.interval = parse_duration(text); };
  return {
      {0, "since", "TIME", "only lines logged from TIME on, such as -2h", set_local_time(options.since), kAdvanced},
      {0, "until", "TIME", "only lines logged before TIME", set_local_time(options.until), kAdvanced},
      {0, "time-format", "PATTERN", "read lines' times by a strptime pattern", set_format, kAdvanced},
      {0, "sort", "KEY", "order lines by path (default) or time", set_order, kAdvanced, "path time"},
      {0, "count-by", "DURATION", "count the selected lines in each interval", set_interval, kAdvanced},
      {0, "follow", "", "go on with what new generations add", set_flag(request.follows), kAdvanced},
  };
}

/// They are taken so that grep's command lines work.
std::vector<Option> other_options() {
  const auto show_version = [](const std::string&) {
    print_version("vfgrep");
    flush_output();
    std::exit(kSuccess);
  };
  const auto check_devices = [](const std::string& action) { parse_word(action, "read skip"); };
  return {
      {'D', "devices", "ACTION", "no effect: devices have no content", check_devices, kAdvanced, "read skip"},
      {0, "label", "TEXT", "no effect: standard input is not read", ignore, kAdvanced},
      {'U', "binary", "", "no effect, as in grep on Linux", ignore, kAdvanced},
      {'u', "unix-byte-offsets", "", "", ignore},
      {'V', "", "", "print the version", show_version, kAdvanced},
  };
}

}  // namespace

std::vector<Option> grep_option_table(GrepRequest& request, GrepChoices& choices) {
  std::vector<Option> rows = pattern_options(request.options, choices);
  for (const std::vector<Option>& more : {output_options(request, choices), content_options(request.options),
                                          file_options(request, choices), time_options(request), other_options()}) {
    rows.insert(rows.end(), more.begin(), more.end());
  }
  return rows;
}

bool is_color_choice(std::string_view word) { return word == "always" || word == "never" || word == "auto"; }

}  // namespace vfarch::cli
