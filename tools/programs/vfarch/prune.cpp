// vfarch prune: its options, and its report for people and as JSON. The rules and the rewrite are the library's.

#include "vfarch/tooling/prune.h"

#include <algorithm>
#include <optional>
#include <string>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cli/excludes.h"
#include "cli/heap.h"
#include "cli/json.h"
#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "cli/upload_guard.h"
#include "cli/values.h"
#include "commands.h"
#include "generations.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::commands {
namespace {

/// Calls the library, for which a request that makes no sense is an Error.
auto as_usage(const auto& call) {
  try {
    return call();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::invalid_argument) throw;
    throw cli::UsageError(error.what());
  }
}

/// A second value that took the first one's place in silence could cost generations.
cli::Action set_count(std::uint32_t& count) {
  return [&count](const std::string& text) {
    const auto value = static_cast<std::uint32_t>(cli::parse_number(text, 0, UINT32_MAX));
    if (count != 0 && count != value) throw cli::UsageError("is given twice, with different values");
    count = value;
  };
}

cli::Action set_period(Period& period) {
  return [&period](const std::string& text) {
    const Period value = as_usage([&] { return parse_period(text); });
    if (period != Period() && period != value) throw cli::UsageError("is given twice, with different values");
    period = value;
  };
}

void print_verdicts(const PruneReport& report) {
  for (const auto& [generation, rules] : report.verdicts) {
    const std::string line =
        fmt::format("{} {:>5}  {:19}  {:20}  {}", rules.empty() ? "drop" : "keep", generation.number,
                    date_of(generation), fmt::format("{}", fmt::join(rules, ",")), cli::escape(generation.label));
    cli::print("{}\n", line.substr(0, line.find_last_not_of(' ') + 1));
  }
}

void print_report_as_json(const PruneReport& report, bool dry_run) {
  std::vector<cli::JsonObject> generations;
  for (const auto& [generation, rules] : report.verdicts) {
    cli::JsonObject& one = generations.emplace_back(json_of(generation));
    one.boolean("kept", !rules.empty()).texts("rules", {rules.begin(), rules.end()});
  }
  cli::print("{}\n", cli::JsonObject()
                         .boolean("dry_run", dry_run)
                         .boolean("rewritten", report.is_rewritten)
                         .number("old_bytes", report.old_bytes)
                         .number("new_bytes", report.new_bytes)
                         .number("remaining_bytes", report.remaining_bytes)
                         .number("dropped_paths", report.dropped_paths)
                         .objects("generations", generations)
                         .str());
}

std::string outcome_of(const PruneReport& report, const PruneOptions& options) {
  const auto kept = static_cast<std::uint64_t>(
      std::ranges::count_if(report.verdicts, [](const Verdict& one) { return !one.rules.empty(); }));
  if (!report.is_rewritten) {
    if (report.new_bytes == report.old_bytes) return "left as it is: there is nothing to drop";
    const std::uint64_t gain = report.old_bytes - std::min(report.old_bytes, report.new_bytes);
    return fmt::format("left as it is: a prune would free about {}%, and --min-gain is {}%",
                       gain * 100 / report.old_bytes, options.min_gain);
  }
  std::string text = fmt::format("{} {} of {}, {} -> {}{}", options.dry_run ? "would keep" : "kept", kept,
                                 cli::counted(report.verdicts.size(), "generation"), cli::human_size(report.old_bytes),
                                 options.dry_run ? "about " : "", cli::human_size(report.new_bytes));
  if (report.dropped_paths != 0) text += fmt::format(", less {}", cli::counted(report.dropped_paths, "path"));
  if (!options.purge && options.excludes.empty()) {
    text += fmt::format("; {} of dropped files remain{}", cli::human_size(report.remaining_bytes),
                        report.remaining_bytes != 0 ? ", which --purge removes" : "");
  }
  return text;
}

}  // namespace

int prune(cli::Arguments arguments) {
  constexpr bool kAdvanced = true;
  bool quiet = false;
  bool json = false;
  PruneOptions options{.warn = cli::warn};
  KeepRules& keep = options.keep;
  cli::Option exclude_from = cli::exclude_from_option(options.excludes);
  exclude_from.advanced = true;
  const cli::Syntax syntax = {
      "vfarch prune",
      "ARCHIVE",
      "Drops the generations that no rule keeps, and replaces the archive.",
      {
          {0, "keep-last", "N", "keep the last N generations", set_count(keep.last)},
          {0, "keep-hourly", "N", "keep the last of each of N hours", set_count(keep.hourly)},
          {0, "keep-daily", "N", "keep the last of each of N days", set_count(keep.daily)},
          {0, "keep-weekly", "N", "keep the last of each of N weeks", set_count(keep.weekly)},
          {0, "keep-monthly", "N", "keep the last of each of N months", set_count(keep.monthly)},
          {0, "keep-yearly", "N", "keep the last of each of N years", set_count(keep.yearly)},
          {0, "keep-within", "PERIOD", "keep all up to 30d or 1y6m before the latest", set_period(keep.within)},
          {0, "keep-label", "TEXT", "keep those with this label", cli::add_text(keep.labels)},
          {'n', "dry-run", "", "say what stays and why, and change nothing", cli::set_flag(options.dry_run)},
          {0, "min-gain", "PERCENT", "do nothing until that much would be freed",
           [&](const std::string& text) { options.min_gain = text == "0" ? 0 : cli::parse_percent(text); }},
          {0, "purge", "", "leave no byte of a dropped file; slower", cli::set_flag(options.purge)},
          {0, "exclude", "GLOB", "remove paths from all of history, and purge", cli::add_text(options.excludes)},
          exclude_from,
          {0, "drop-older", "PERIOD", "remove files modified longer ago than that", set_period(options.drop_older)},
          {'o', "output", "OUT", "write OUT, and leave the archive as it is", cli::set_text(options.output)},
          {'f', "force", "", "replace OUT if it exists", cli::set_flag(options.overwrite), kAdvanced},
          {0, "parity", "PERCENT", "change the recovery data; 0 drops it",
           [&](const std::string& text) { options.parity = text == "0" ? 0 : cli::parse_percent(text); }, kAdvanced},
          {0, "no-index", "", "drop the indexes", cli::set_flag(options.no_index), kAdvanced},
          {0, "level", "N", "for what is compressed again; default 5",
           [&](const std::string& text) { options.level = static_cast<int>(cli::parse_number(text, 1, 9)); }, kAdvanced,
           "1 2 3 4 5 6 7 8 9"},
          cli::json_option(json),
          cli::threads_option(options.threads),
          cli::quiet_option(quiet),
      },
      "vfarch prune --keep-daily 7 --keep-monthly 12 home.vfa"};
  const std::vector<std::string> operands = cli::parse(cli::with_key_options(syntax, cli::Writing::changes), arguments);
  options.keys = cli::keys();
  const std::string& archive = operands[0];
  const std::string& output = options.output.empty() ? archive : options.output;
  if (output == "-" && !options.dry_run && (json || cli::output_is_terminal()))
    throw cli::UsageError("an archive is not for a terminal, nor to be mixed with --json; use -o FILE");

  cli::tune_heap(cli::HeapGoal::small);
  cli::ProgressBar bar(!quiet);
  options.progress = [&](const PackProgress& now) { bar.update(now); };
  std::optional<cli::UploadGuard> guard;
  if (is_url(output)) guard.emplace();
  const PruneReport report = as_usage([&] { return vfarch::prune(archive, options); });
  if (json) print_report_as_json(report, options.dry_run);
  if (!json && options.dry_run) print_verdicts(report);
  cli::flush_output();
  const std::string& named = report.is_rewritten ? output : archive;
  bar.finish(fmt::format("{}: {}", named == "-" ? "standard output" : shown_name(named), outcome_of(report, options)));
  return report.problems == 0 ? cli::kSuccess : cli::kIncomplete;
}

}  // namespace vfarch::commands
