#include "vfarch/tooling/check.h"

#include "cli/json.h"
#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/same_file.h"
#include "cli/text.h"
#include "commands.h"
#include "damage.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::commands {
namespace {

void print_report(const CheckReport& report) {
  std::vector<cli::JsonObject> faults;
  for (const std::string& fault : report.faults) faults.emplace_back().text("message", fault);
  std::vector<cli::JsonObject> paths;
  for (const DamagedPath& path : report.paths) {
    std::vector<cli::JsonObject> ranges;
    for (const ByteRange& range : path.ranges) {
      ranges.emplace_back().number("offset", range.offset).number("length", range.length);
    }
    paths.emplace_back().text("path", path.path).number("first_generation", path.first_generation);
    paths.back().number("last_generation", path.last_generation).objects("ranges", ranges);
  }
  cli::JsonObject result;
  result.boolean("ok", report.faults.empty()).objects("faults", faults).objects("damaged", paths);
  result.boolean("content_checked", !report.is_without_key);
  cli::print("{}\n", result.str());
}

}  // namespace

int check(cli::Arguments arguments) {
  bool json = false;
  bool quiet = false;
  CheckOptions options;
  const cli::Syntax syntax = {"vfarch check",
                              "ARCHIVE",
                              "Verifies every byte of every generation, and lists the damaged files with the\n"
                              "bytes that they have lost. The status is 1 if there is any fault.",
                              {cli::json_option(json), cli::threads_option(options.threads), cli::quiet_option(quiet)},
                              "vfarch check photos.vfa"};
  const std::string location = cli::parse(syntax, arguments)[0];
  const std::string path = shown_name(location);
  cli::refuse_same_file(path, "-");
  cli::ProgressBar bar(!quiet && !json);
  options.warn = cli::warn;
  options.keys = cli::keys();
  options.progress = [&](std::uint64_t done, std::uint64_t total) { bar.update(done, total); };
  const CheckReport report = vfarch::check(location, options);
  cli::show_status("");

  if (json) {
    print_report(report);
  } else {
    print_damage(report, path + ": damaged archive");
  }
  if (report.is_without_key)
    cli::warn(path + ": no key was given, so only the checksums of its encrypted blocks were verified");
  if (report.faults.empty()) {
    bar.finish(fmt::format("{}: no fault in {}, {}", path, cli::human_size(report.archive_bytes),
                           report.is_without_key ? "encrypted" : cli::counted(report.generations, "generation")));
    return cli::kSuccess;
  }
  cli::report(fmt::format(
      "{}: {}{}; {}", path, cli::counted(report.faults.size(), "fault"),
      report.paths.empty() ? "" : ", " + cli::counted(report.paths.size(), "damaged path"),
      report.is_without_key ? "with a key, this names the damaged files, and 'vfarch repair' uses any parity"
      : report.has_parity   ? "it has parity: try 'vfarch repair'"
                            : "it has no parity, so 'vfarch repair' restores only a header, a trailer and its tables"));
  return cli::kFailure;
}

}  // namespace vfarch::commands
