#include "vfarch/tooling/merge.h"

#include "cli/heap.h"
#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "cli/upload_guard.h"
#include "cli/values.h"
#include "commands.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::commands {

int merge(cli::Arguments arguments) {
  std::string output;
  bool quiet = false;
  MergeOptions options{.warn = cli::warn};
  const cli::Syntax syntax = {
      "vfarch merge",
      "ARCHIVE... -o OUT",
      "Joins the newest generations of archives into one, without compressing again.",
      {
          {'o', "output", "OUT", "the archive to write; - is standard output", cli::set_text(output)},
          {'f', "force", "", "replace OUT if it exists", cli::set_flag(options.overwrite)},
          {0, "last-wins", "", "of different files at one path, keep the last", cli::set_flag(options.last_wins)},
          {0, "prefix-by-name", "", "put each archive under its own name", cli::set_flag(options.prefix_by_name)},
          {0, "search-index", "", "add an index that makes searches faster", cli::set_flag(options.search_index)},
          {0, "parity", "PERCENT", "add recovery data for 'vfarch repair'",
           [&](const std::string& text) {
             options.no_parity = text == "0";
             options.parity = options.no_parity ? 0 : cli::parse_percent(text);
           }},
          {0, "no-index", "", "drop the indexes of an archive that OUT replaces", cli::set_flag(options.no_index)},
          cli::threads_option(options.threads),
          cli::quiet_option(quiet),
      },
      "vfarch merge --prefix-by-name monday.vfa tuesday.vfa -o week.vfa"};
  const std::vector<std::string> inputs = cli::parse(cli::with_key_options(syntax, cli::Writing::creates), arguments);
  options.keys = cli::keys();
  if (output.empty()) throw cli::UsageError("name the result with -o, as in: vfarch merge A.vfa B.vfa -o OUT");
  if (output == "-" && cli::output_is_terminal())
    throw cli::UsageError("an archive is not for a terminal; use -o FILE, or a pipe");

  cli::tune_heap(cli::HeapGoal::small);
  cli::ProgressBar bar(!quiet);
  options.progress = [&](const PackProgress& now) { bar.update(now); };
  std::optional<cli::UploadGuard> guard;
  if (is_url(output)) guard.emplace();
  const PackSummary summary = vfarch::merge(inputs, output, options);
  bar.finish(fmt::format("{}: {} from {}, {} -> {} in {:.1f} s", output == "-" ? "standard output" : shown_name(output),
                         cli::counted(summary.inodes, "inode"), cli::counted(inputs.size(), "archive"),
                         cli::human_size(summary.input_bytes), cli::human_size(summary.archive_bytes), bar.seconds()));
  return summary.problems == 0 ? cli::kSuccess : cli::kIncomplete;
}

}  // namespace vfarch::commands
