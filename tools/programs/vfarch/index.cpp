#include <optional>

#include "cli/heap.h"
#include "cli/key_options.h"
#include "cli/options.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "cli/upload_guard.h"
#include "cli/values.h"
#include "commands.h"
#include "vfarch/search.h"
#include "vfarch/tooling/indexes.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::commands {

int index(cli::Arguments arguments) {
  std::optional<SelfIndexMethod> method;
  SelfIndexOptions options{.warn = cli::warn};
  bool quiet = false;
  const cli::Syntax syntax = {
      "vfarch index",
      "ARCHIVE",
      "Adds an index, with which vfgrep, count and locate skip most of the archive.",
      {{0, "self", "[METHOD]", "add a self-index for count: slp (default) or esp",
        [&](const std::string& name) { method = cli::parse_self_index(name); }, false, cli::kSelfIndexMethods},
       {0, "memory", "SIZE", "with --self: use at most this much memory",
        [&](const std::string& size) { options.memory = cli::parse_memory(size); }},
       cli::threads_option(options.threads),
       cli::quiet_option(quiet)},
      "vfarch index linux.vfa\nvfarch index --self corpus.vfa"};
  const std::vector<std::string> operands = cli::parse(cli::with_key_options(syntax, cli::Writing::changes), arguments);
  options.keys = cli::keys();
  if (options.memory != 0 && !method) throw cli::UsageError("--memory needs --self");
  cli::ProgressBar bar(!quiet);
  std::optional<cli::UploadGuard> guard;
  if (is_url(operands[0])) guard.emplace();
  std::uint64_t written = 0;
  if (method) {
    cli::tune_heap(cli::HeapGoal::capped);
    options.method = *method;
    options.progress = [&](std::uint64_t done, std::uint64_t total) { bar.update(done, total); };
    written = add_self_index(operands[0], options);
  } else {
    written = add_search_index(operands[0], options.threads, cli::warn, options.keys);
  }
  bar.finish(operands[0] + (written == 0 ? ": the index is up to date" : ": added " + cli::human_size(written)));
  return cli::kSuccess;
}

}  // namespace vfarch::commands
