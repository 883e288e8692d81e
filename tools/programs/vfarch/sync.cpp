#include "vfarch/tooling/sync.h"

#include <cstdio>
#include <optional>
#include <string>
#include <vector>

#include "cli/cache_options.h"
#include "cli/json.h"
#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "cli/upload_guard.h"
#include "commands.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::commands {

int sync(cli::Arguments arguments) {
  bool quiet = false;
  bool stats = false;
  SyncOptions options{.warn = cli::warn};
  const std::vector<std::string> operands =
      cli::parse({"vfarch sync",
                  "ARCHIVE OUT",
                  "Makes OUT a copy of ARCHIVE, and moves only the generations that it lacks.",
                  {
                      {'f', "force", "", "copy all, and replace whatever OUT holds", cli::set_flag(options.overwrite)},
                      {0, "stats", "", "print what was moved, as JSON on standard error", cli::set_flag(stats)},
                      cli::quiet_option(quiet),
                  },
                  "vfarch sync home.vfa s3://bucket/home.vfa\nvfarch sync https://example.org/tools.vfa tools.vfa"},
                 arguments);
  options.keys = cli::keys();
  cli::ProgressBar bar(!quiet);
  options.progress = [&](std::uint64_t done, std::uint64_t total) { bar.update(done, total); };
  std::optional<cli::UploadGuard> guard;
  if (is_url(operands[1])) guard.emplace();
  const SyncSummary summary = sync_archive(operands[0], operands[1], options);
  const std::string work = summary.copied_bytes == 0
                               ? "is up to date"
                               : fmt::format("copied {} of {} in {:.1f} s", cli::human_size(summary.copied_bytes),
                                             cli::human_size(summary.archive_bytes), bar.seconds());
  const std::string where = summary.generation == 0 ? "" : fmt::format(", at generation {}", summary.generation);
  bar.finish(fmt::format("{}: {}{}", shown_name(operands[1]), work, where));
  if (stats) {
    cli::JsonObject json;
    json.number("copied_bytes", summary.copied_bytes);
    cli::add_traffic(json);
    std::fprintf(stderr, "%s\n", json.str().c_str());
  }
  return cli::kSuccess;
}

}  // namespace vfarch::commands
