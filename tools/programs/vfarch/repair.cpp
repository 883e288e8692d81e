#include "vfarch/tooling/repair.h"

#include <fmt/format.h>

#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "commands.h"
#include "damage.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::commands {

int repair(cli::Arguments arguments) {
  std::string output;
  bool quiet = false;
  RepairOptions options;
  const cli::Syntax syntax = {
      "vfarch repair",
      "ARCHIVE -o FILE",
      "Writes a copy of ARCHIVE with the damage mended, and checks it. Parity from\n"
      "vfpack --parity restores any bytes. Without it, a header, a trailer and the\n"
      "tables of sections and segments are rebuilt.",
      {
          {'o', "output", "FILE", "write to FILE", cli::set_text(output)},
          {'f', "force", "", "replace FILE if it exists", cli::set_flag(options.overwrite)},
          {0, "partial", "", "write FILE even if damage remains", cli::set_flag(options.partial)},
          cli::threads_option(options.check.threads),
          cli::quiet_option(quiet),
      },
      "vfarch repair photos.vfa -o fixed.vfa"};
  const std::string location = cli::parse(cli::with_key_options(syntax, cli::Writing::keeps), arguments)[0];
  const std::string path = shown_name(location);
  if (output.empty() || output == "-") throw cli::UsageError("name a file for the repaired archive with -o");
  cli::ProgressBar bar(!quiet);
  options.check.warn = cli::warn;
  options.check.keys = cli::keys();
  options.check.progress = [&](std::uint64_t done, std::uint64_t total) { bar.update(done, total); };
  const RepairReport report = vfarch::repair(location, output, options);
  cli::show_status("");

  if (report.is_whole()) {
    bar.finish(fmt::format(
        "{}: {}, and no fault in {}", output,
        report.bytes_restored == 0 ? "a plain copy" : cli::counted(report.bytes_restored, "byte") + " restored",
        cli::counted(report.result.generations, "generation")));
    return cli::kSuccess;
  }
  if (report.result.generations == 0) {
    cli::report(fmt::format("{}: cannot be repaired: no catalog is left in it", path));
    return cli::kFailure;
  }
  print_damage(report.result, path + ": cannot be restored");
  if (report.bytes_dropped != 0) {
    cli::report(fmt::format("{}: cannot be restored: the {} after generation {}", path,
                            cli::counted(report.bytes_dropped, "byte"), report.result.generations));
  }
  cli::report(report.is_written ? fmt::format("{}: written, but without that", output)
                                : fmt::format("{}: not written; --partial writes it with all the rest", output));
  return report.is_written ? cli::kIncomplete : cli::kFailure;
}

}  // namespace vfarch::commands
