#include "cli/options.h"
#include "cli/text.h"
#include "commands.h"
#include "vfarch/search.h"

namespace vfarch::commands {

int index(cli::Arguments arguments) {
  unsigned threads = 0;
  bool quiet = false;
  const std::vector<std::string> operands =
      cli::parse({"vfarch index",
                  "ARCHIVE",
                  "Adds an index, with which vfgrep, count and locate skip most of the archive.",
                  {cli::threads_option(threads), cli::quiet_option(quiet)},
                  "vfarch index linux.vfa"},
                 arguments);
  const std::uint64_t written = add_search_index(operands[0], threads, cli::warn);
  if (!quiet) {
    cli::report(operands[0] + (written == 0 ? ": the index is up to date" : ": added " + cli::human_size(written)));
  }
  return cli::kSuccess;
}

}  // namespace vfarch::commands
