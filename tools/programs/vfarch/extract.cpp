#include "vfarch/tooling/extract.h"

#include <array>
#include <atomic>
#include <csignal>
#include <exception>
#include <string_view>

#include "cli/excludes.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "commands.h"
#include "paths.h"

namespace vfarch::commands {
namespace {

std::atomic<int> interruption = 0;

class Interrupted : public std::exception {};

/// As extract(), but a signal to end is obeyed only once the finished files have their names. A second is obeyed at
/// once.
ExtractSummary extract_until_signal(const Archive& archive, const std::string& directory, ExtractOptions options) {
  for (const int signal : {SIGHUP, SIGINT, SIGPIPE, SIGTERM}) {
    struct sigaction action {};
    if (::sigaction(signal, nullptr, &action) != 0 || action.sa_handler != SIG_DFL) continue;
    action.sa_handler = [](int number) { interruption = number; };
    action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
    ::sigaction(signal, &action, nullptr);
  }
  options.progress = [show = options.progress](std::uint64_t done, std::uint64_t total) {
    if (interruption != 0) throw Interrupted();
    show(done, total);
  };
  ExtractSummary summary;
  try {
    summary = vfarch::extract(archive, directory, options);
  } catch (const Interrupted&) {
    // The signal is raised again below.
  }
  if (interruption != 0) std::raise(interruption);
  return summary;
}

void print_action(ExtractAction action, const std::string& path) {
  constexpr std::array<std::string_view, 4> kWords{"create", "replace", "adjust", "delete"};
  cli::print("{:7} {}\n", kWords.at(static_cast<std::size_t>(action)), cli::printable(path));
}

}  // namespace

int extract(cli::Arguments arguments) {
  std::string directory = ".";
  bool quiet = false;
  bool verbose = false;
  ExtractOptions options;
  OpenOptions open;
  const cli::Syntax syntax = {
      "vfarch extract",
      "ARCHIVE [PATH...]",
      "Restores each PATH, or everything, and verifies every file.",
      {
          {'C', "directory", "DIR", "extract into DIR, made if missing (default: .)", cli::set_text(directory)},
          {'f', "force", "", "overwrite what exists", cli::set_flag(options.overwrite)},
          {'u', "update", "", "overwrite only what differs from the archive", cli::set_flag(options.update)},
          {0, "delete", "", "also remove what the archive lacks", cli::set_flag(options.delete_extra)},
          {'n', "dry-run", "", "list what would change, and change nothing", cli::set_flag(options.dry_run)},
          {'v', "verbose", "", "list what changes", cli::set_flag(verbose), true},
          {0, "exclude", "GLOB", "leave out what matches; may be repeated", cli::add_text(options.excludes)},
          cli::exclude_from_option(options.excludes),
          {0, "wildcards", "", "each PATH is a glob", cli::set_flag(options.wildcards)},
          {0, "strip-components", "N", "drop the first N names of each path",
           cli::set_number(options.strip_components, 0)},
          cli::threads_option(options.threads),
          cli::quiet_option(quiet),
          cli::generation_option(open),
          cli::at_option(open),
      },
      "vfarch extract include.vfa linux stdio.h -C restored"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const Archive archive = cli::open_archive(operands, 0, open);
  // In "vfarch extract ARCHIVE out", a PATH that the archive lacks was probably meant as the destination.
  const bool may_be_directory = operands.size() == 2 && directory == ".";
  if (!options.wildcards) {
    require_paths(archive, std::span(operands).subspan(1),
                  may_be_directory ? "to extract into it, use -C " + operands[1] : "", "add --wildcards");
  }

  cli::ProgressBar bar(!quiet && !verbose && !options.dry_run);
  options.paths.assign(operands.begin() + 1, operands.end());
  options.warn = cli::warn;
  options.fail = cli::report;
  options.progress = [&](std::uint64_t done, std::uint64_t total) { bar.update(done, total); };
  if (verbose || options.dry_run) options.note = print_action;
  // Only a plain extraction hides anything.
  const ExtractSummary summary = options.update || options.dry_run ? vfarch::extract(archive, directory, options)
                                                                   : extract_until_signal(archive, directory, options);
  if (summary.failures > 0) {
    cli::report(fmt::format("{} could not be extracted", cli::counted(summary.failures, "path")));
    return cli::kFailure;
  }
  const std::string kept = options.update || options.delete_extra
                               ? fmt::format(" ({} unchanged), {} deleted", summary.unchanged, summary.removed)
                               : "";
  bar.finish(fmt::format("{}: {}{}, {} in {:.1f} s", directory, cli::counted(summary.paths, "path"), kept,
                         cli::human_size(summary.bytes), bar.seconds()));
  return cli::kSuccess;
}

}  // namespace vfarch::commands
