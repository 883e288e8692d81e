// vfpack's command line. The table of options fills PackOptions and InputChoices. The latter are checked here, and
// become the input. How options go together is for the library to say, so that C and Python get the same answers.

#include "request.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdlib>

#include "cli/excludes.h"
#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/same_file.h"
#include "cli/text_file.h"
#include "cli/values.h"
#include "name_list.h"
#include "stop_signals.h"
#include "vfarch/tooling/pack_usage.h"

namespace vfarch::cli {
namespace {

/// The options that choose the input, before they are checked against each other.
struct InputChoices {
  std::optional<std::string> list;
  std::optional<std::string> tar;
  std::optional<std::string> archive;
  std::optional<std::string> command;
  std::string stream_name;
  std::vector<std::string> exclude_files;
  bool null = false;
  bool reuse = false;
  std::vector<std::string> generations;
  std::optional<Timestamp> at;
  std::uint32_t keep_last = 0;
};

/// Stores what `convert` makes of the value.
template <class Target, class Convert>
Action set(Target& target, Convert convert) {
  return [&target, convert](const std::string& value) { target = convert(value); };
}

Action set_once(std::optional<std::string>& target) {
  return [&target](const std::string& value) {
    if (target) throw UsageError("can be given only once");
    target = value;
  };
}

Method parse_method(const std::string& name) {
  constexpr std::array<std::pair<std::string_view, Method>, 4> kMethods = {{{"blocked", Method::blocked},
                                                                            {"repair", Method::repair},
                                                                            {"lt-repair", Method::lt_repair},
                                                                            {"esp", Method::esp}}};
  for (const auto& [known, method] : kMethods) {
    if (known == name) return method;
  }
  throw UsageError(fmt::format("there is no method '{}'; use blocked, repair, lt-repair or esp", name));
}

Coding parse_coding(const std::string& name) {
  if (name == "fixed") return Coding::fixed;
  if (name == "compact") return Coding::compact;
  throw UsageError(fmt::format("there is no coding '{}'; use fixed or compact", name));
}

Rotation parse_rotation(const std::string& name) {
  if (name == "hourly") return Rotation::hourly;
  if (name == "daily") return Rotation::daily;
  throw UsageError(fmt::format("'{}' is neither hourly nor daily", name));
}

Action set_parity(PackOptions& options) {
  return [&options](const std::string& text) {
    options.no_parity = text == "0" || text == "0%";
    options.parity = options.no_parity ? 0 : parse_percent(text);
  };
}

Option generations_row(InputChoices& input) {
  const auto add = [&input](const std::string& text) { input.generations.push_back(parse_generation(text)); };
  return {.name = "generation",
          .value = "N",
          .help = "with --from-archive: this number or label; may be repeated",
          .action = add,
          .advanced = true,
          .repeats = true};
}

std::string parse_charset(const std::string& name) {
  if (name == "raw" || (!name.empty() && to_utf8("name", name.c_str()))) return name;
  throw UsageError(fmt::format("there is no character set '{}' for names; 'iconv -l' lists them", name));
}

double parse_seconds(const std::string& text) {
  double seconds = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), seconds);
  if (error == std::errc() && *end == '\0' && seconds > 0 && seconds <= kMaxCheckpointSeconds) return seconds;
  throw UsageError(fmt::format("'{}' is not a number of seconds above 0, such as 60 or 0.5", text));
}

/// Notes each FILE too, since neither standard input nor the output can serve twice.
Option noted_exclude_from(PackOptions& options, InputChoices& input) {
  Option row = exclude_from_option(options.excludes);
  row.action = [add_globs = row.action, &input](const std::string& path) {
    add_globs(input.exclude_files.emplace_back(path));
  };
  return row;
}

std::uint32_t parse_stride(const std::string& text) {
  const std::uint32_t stride = parse_small_size(text);
  if (!std::has_single_bit(stride)) throw UsageError(fmt::format("'{}' is not a power of two, such as 64", text));
  return stride;
}

/// getopt would take -19 for -1 -9, so a digit stands for the whole number that it begins, if there is one.
std::string typed_level(char digit, Arguments arguments) {
  const auto number = std::ranges::find_if(arguments, [digit](std::string_view word) {
    return word.starts_with(std::string{'-', digit}) && word.find_first_not_of("0123456789", 1) == std::string::npos;
  });
  return number == arguments.end() ? std::string{digit} : *number + 1;
}

void add_level_options(std::vector<Option>& rows, int& level, Arguments arguments) {
  const auto set_level = [&level](const std::string& text) { level = static_cast<int>(parse_number(text, 1, 9)); };
  rows.insert(rows.begin() + 2,
              {0, "level", "N", "or -1 (fastest) to -9 (smallest); default 5", set_level, false, "1 2 3 4 5 6 7 8 9"});
  for (char digit = '0'; digit <= '9'; ++digit) {
    rows.push_back({digit, "", "", "", [=](const std::string&) { set_level(typed_level(digit, arguments)); }});
  }
}

std::vector<Option> option_table(PackRequest& request, InputChoices& input, Arguments arguments) {
  PackOptions& options = request.options;
  constexpr bool kAdvanced = true;
  std::vector<Option> rows = {
      {'o', "output", "ARCHIVE", "write to ARCHIVE; - is standard output", set_text(request.output)},
      {'f', "force", "", "replace ARCHIVE if it exists", set_flag(options.overwrite)},
      threads_option(options.threads),
      quiet_option(request.quiet),
      {'v', "verbose", "", "name the files that are new, changed or removed", set_flag(request.verbose), kAdvanced},
      {0, "json", "", "print the summary as JSON", set_flag(request.json), kAdvanced},
      {'n', "dry-run", "", "say what would be stored, and write nothing", set_flag(options.dry_run), kAdvanced},
      {0, "memory", "SIZE", "use at most this much memory", set(options.memory, parse_memory)},
      {0, "search-index", "", "add an index that makes searches faster", set_flag(options.search_index)},
      {0, "self-index", "[METHOD]", "add an index for 'vfarch count': slp (default) or esp",
       set(options.self_index, parse_self_index), kAdvanced, kSelfIndexMethods},
      {0, "parity", "PERCENT", "add recovery data for 'vfarch repair'", set_parity(options)},
      {0, "no-index", "", "with --from-archive: leave out its indexes", set_flag(options.no_index), kAdvanced},
      {0, "prefix", "PATH", "put everything under PATH", set_text(options.prefix)},
      {0, "exclude", "GLOB", "leave out what matches; may be repeated", add_text(options.excludes)},
      noted_exclude_from(options, input),
      {0, "exclude-caches", "", "leave out what is beside a CACHEDIR.TAG", set_flag(options.exclude_caches), kAdvanced},
      {0, "exclude-if-present", "NAME", "leave out what is beside a NAME; may be repeated",
       add_text(options.exclude_if_present), kAdvanced},
      {0, "dereference", "", "store what symbolic links lead to", set_flag(options.dereference), kAdvanced},
      {0, "files-from", "FILE", "pack the paths that FILE lists", set_once(input.list)},
      {0, "null", "", "the list's names end with NULs", set_flag(input.null), kAdvanced},
      {0, "one-file-system", "", "do not enter other filesystems", set_flag(options.one_file_system), kAdvanced},
      {0, "from-tar", "FILE", "pack what a tar, zip, cpio, 7z or ISO holds", set_once(input.tar)},
      {0, "charset", "NAME", "with --from-tar: that of a zip's names, or raw", set(options.charset, parse_charset),
       kAdvanced, "raw CP437 CP850 CP866 CP932 GBK"},
      {0, "decompress", "", "store what .gz, .zst, .xz, .bz2, .lz4 files hold", set_flag(options.decompress),
       kAdvanced},
      {0, "name", "NAME", "name the file that the SOURCE - becomes", set_text(input.stream_name)},
      {0, "from-command", "COMMAND", "with --name: pack its output, if it succeeds", set_once(input.command),
       kAdvanced},
      {0, "append", "", "add a generation to ARCHIVE", set_flag(options.append)},
      {0, "delete", "", "with --append: drop paths that the sources lack", set_flag(options.delete_missing)},
      {0, "replace-prefix", "", "the same, but only under --prefix", set_flag(options.replace_prefix), kAdvanced},
      {0, "extend", "", "with --append: add the SOURCE - to the end of its file", set_flag(options.extend), kAdvanced},
      {0, "checkpoint", "SECONDS", "commit the lines of the SOURCE - this often",
       set(options.checkpoint_seconds, parse_seconds), kAdvanced},
      {0, "rotate", "WHEN", "with --checkpoint: start a dated file hourly or daily",
       set(options.rotation, parse_rotation), kAdvanced, "hourly daily"},
      {0, "checksum", "", "with --append: read files that look unchanged", set_flag(options.checksum), kAdvanced},
      {0, "label", "TEXT", "label the generation", set_text(options.label), kAdvanced},
      {0, "from-archive", "ARCHIVE", "pack an archive's generations again", set_once(input.archive)},
      generations_row(input),
      {0, "at", "TIME", "with --from-archive: the last up to this time", set(input.at, parse_local_time), kAdvanced},
      {0, "keep-last", "N", "with --from-archive: only the last N", set_number(input.keep_last, 1), kAdvanced},
      {0, "reuse", "", "with --from-archive: copy segments still in use", set_flag(input.reuse), kAdvanced},
      {0, "owner", "USER", "store this owner for everything", set(options.owner, parse_user), kAdvanced},
      {0, "group", "GROUP", "store this group for everything", set(options.group, parse_group), kAdvanced},
      {0, "mtime", "TIME", "store this time: @SECONDS, or a date in UTC", set(options.mtime, parse_time), kAdvanced},
      {0, "portable", "", "write only what the first release reads", set_flag(options.portable), kAdvanced},
      {0, "coding", "CODING", "fixed (levels 1 to 6) or compact (7 to 9)", set(options.coding, parse_coding), kAdvanced,
       "fixed compact"},
      {0, "dictionary", "FILE", "use a dictionary from 'vfarch train'", set_text(options.dictionary), kAdvanced},
      {0, "method", "METHOD", "blocked (default), repair, lt-repair or esp", set(options.method, parse_method),
       kAdvanced, "blocked repair lt-repair esp"},
      {0, "segment-size", "SIZE", "cut segments at this size", set(options.segment_size, parse_small_size), kAdvanced},
      {0, "width", "BITS", "use codewords of at most BITS", set_number(options.width, 8, 16), kAdvanced},
      {0, "dictionary-size", "N", "train at most N phrases; 0 is no dictionary",
       set(options.dictionary_size, parse_small_size), kAdvanced},
      {0, "index-stride", "N", "index every Nth codeword", set(options.index_stride, parse_stride), kAdvanced},
  };
  add_level_options(rows, options.level, arguments);
  return rows;
}

void require(bool condition, const char* message) {
  if (!condition) throw UsageError(message);
}

void check_output(const PackRequest& request, const std::vector<std::string>& sources) {
  const auto is_archive_name = [](const std::string& path) { return path.ends_with(".vfa"); };
  if (request.output.empty()) {
    const auto named = std::ranges::find_if(sources, is_archive_name);
    throw UsageError(named == sources.end() ? "name the archive with -o, as in: vfpack SOURCE -o ARCHIVE"
                                            : fmt::format("name the archive with -o: -o {}", *named));
  }
  if (sources.size() == 1 && is_archive_name(sources[0]) && !is_archive_name(request.output) &&
      access(request.output.c_str(), F_OK) == 0 && request.output != "-" && !request.output.starts_with("/dev/")) {
    throw UsageError(fmt::format("the arguments look swapped; try: vfpack {} -o {}", request.output, sources[0]));
  }
  require(request.output != "-" || !output_is_terminal(), "an archive is not for a terminal; use -o FILE, or a pipe");
}

PackInput choose_input(const InputChoices& input, const std::vector<std::string>& sources) {
  const int kinds = !sources.empty() + input.list.has_value() + input.tar.has_value() + input.archive.has_value() +
                    input.command.has_value();
  const bool is_stream = std::ranges::count(sources, "-") > 0;
  require(kinds > 0, "SOURCE is missing; usage: vfpack [OPTION...] SOURCE... -o ARCHIVE");
  require(
      kinds == 1,
      "give just one of SOURCE..., --files-from, --from-tar, --from-command and --from-archive; --append adds another");
  require(input.list || !input.null, "--null needs --files-from");
  require(input.archive || (input.generations.empty() && input.keep_last == 0),
          "--generation and --keep-last need --from-archive");
  require(input.archive || !input.at, "--at needs --from-archive");
  require(!input.at || input.keep_last == 0, "give --at or --keep-last, not both");
  require(input.archive || !input.reuse, "--reuse needs --from-archive");
  require(input.generations.empty() || input.keep_last == 0, "give --generation or --keep-last, not both");
  require(is_stream || input.command || input.stream_name.empty(),
          "--name needs the SOURCE -, which is standard input, or --from-command");
  require(!input.command || !input.stream_name.empty(), "--from-command needs --name NAME");
  require(input.command != "", "--from-command needs a command");
  require(!is_stream || sources.size() == 1, "the SOURCE - must be the only one; --append adds others");
  require(!is_stream || !input.stream_name.empty(), "standard input needs --name NAME; for a tar, use --from-tar -");
  require(input.tar != "-" || isatty(STDIN_FILENO) == 0, "a tar cannot come from a terminal; use a pipe, or a FILE");
  require(std::ranges::count(input.exclude_files, "-") == 0 || !(is_stream || input.tar == "-" || input.list == "-"),
          "--exclude-from - and the input cannot both be standard input");
  if (input.list) return ListInput{read_name_list(*input.list, input.null)};
  if (input.tar) return TarInput{*input.tar};
  if (input.archive)
    return ArchiveInput{.path = *input.archive,
                        .keep_last = input.keep_last,
                        .reuse = input.reuse,
                        .generations = input.generations,
                        .at = input.at ? std::optional(input.at->seconds) : std::nullopt};
  if (input.command) return StreamInput{.name = input.stream_name, .command = *input.command};
  if (is_stream) return StreamInput{STDIN_FILENO, input.stream_name};
  return PathsInput{sources};
}

std::optional<Timestamp> source_date_epoch() {
  const char* text = std::getenv("SOURCE_DATE_EPOCH");
  if (text == nullptr || *text == '\0') return std::nullopt;
  try {
    return Timestamp{static_cast<std::int64_t>(parse_number(text, 0, INT64_MAX))};
  } catch (const UsageError& error) {
    throw UsageError(fmt::format("SOURCE_DATE_EPOCH: {}; it counts seconds since 1970", error.what()));
  }
}

}  // namespace

PackRequest parse_pack_request(Arguments arguments) {
  PackRequest request;
  InputChoices input;
  const Syntax syntax = {"vfpack", "[SOURCE...] -o ARCHIVE",
                         "Packs files and directories into an archive. One directory becomes its root.",
                         option_table(request, input, arguments),
                         "vfpack /usr/include -o include.vfa\njournalctl | vfpack - --name journal.log -o logs.vfa"};
  const std::vector<std::string> sources = parse(with_key_options(syntax, Writing::creates), arguments);
  request.options.keys = keys();
  check_output(request, sources);
  if (!request.options.mtime) request.options.latest_mtime = source_date_epoch();
  if (input.list) refuse_same_file(*input.list, request.output);
  for (const std::string& path : input.exclude_files) refuse_same_file(path, request.output);
  request.input = choose_input(input, sources);
  require(request.options.append || !request.options.delete_missing, "--delete needs --append");
  require(request.options.append || !request.options.checksum, "--checksum needs --append");
  try {
    check_pack_usage(request.input, request.output, request.options);
  } catch (const Error& error) {
    throw UsageError(error.what());
  }
  require(request.output != "-" || !(request.json || request.verbose),
          "--json and -v print to standard output, so the archive cannot go there");
  // A command's output is not committed in part.
  if ((request.options.checkpoint_seconds > 0 || request.options.extend) && !input.command)
    std::get<StreamInput>(request.input).stop_descriptor = catch_stop_signals();
  return request;
}

}  // namespace vfarch::cli
