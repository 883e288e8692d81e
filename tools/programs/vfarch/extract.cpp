#include "vfarch/tooling/extract.h"

#include "cli/excludes.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "commands.h"
#include "paths.h"

namespace vfarch::commands {

int extract(cli::Arguments arguments) {
  std::string directory = ".";
  bool quiet = false;
  ExtractOptions options;
  OpenOptions open;
  const cli::Syntax syntax = {
      "vfarch extract",
      "ARCHIVE [PATH...]",
      "Restores each PATH, or everything, and verifies every file.",
      {
          {'C', "directory", "DIR", "extract into DIR, made if missing (default: .)", cli::set_text(directory)},
          {'f', "force", "", "overwrite what exists", cli::set_flag(options.overwrite)},
          {0, "exclude", "GLOB", "leave out what matches; may be repeated", cli::add_text(options.excludes)},
          cli::exclude_from_option(options.excludes),
          {0, "wildcards", "", "each PATH is a glob", cli::set_flag(options.wildcards)},
          {0, "strip-components", "N", "drop the first N names of each path",
           cli::set_number(options.strip_components, 0)},
          cli::threads_option(options.threads),
          cli::quiet_option(quiet),
          cli::generation_option(open.generation),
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

  cli::ProgressBar bar(!quiet);
  options.paths.assign(operands.begin() + 1, operands.end());
  options.warn = cli::warn;
  options.fail = cli::report;
  options.progress = [&](std::uint64_t done, std::uint64_t total) { bar.update(done, total); };
  const ExtractSummary summary = vfarch::extract(archive, directory, options);
  if (summary.failures > 0) {
    cli::report(fmt::format("{} could not be extracted", cli::counted(summary.failures, "path")));
    return cli::kFailure;
  }
  bar.finish(fmt::format("{}: {}, {} in {:.1f} s", directory, cli::counted(summary.paths, "path"),
                         cli::human_size(summary.bytes), bar.seconds()));
  return cli::kSuccess;
}

}  // namespace vfarch::commands
