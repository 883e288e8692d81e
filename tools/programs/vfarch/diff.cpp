#include <algorithm>

#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/values.h"
#include "commands.h"
#include "differences.h"
#include "vfarch/tooling/open.h"

namespace vfarch::commands {

int diff(cli::Arguments arguments) {
  bool json = false;
  unsigned threads = 0;
  const cli::Syntax syntax = {"vfarch diff",
                              "ARCHIVE N M",
                              "Lists what was added, changed and removed from generation N to generation M.",
                              {cli::json_option(json), cli::threads_option(threads)},
                              "vfarch diff backup.vfa 1 2"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const Archive newest = cli::open_archive(operands, 0, {});
  const auto open = [&](const std::string& number) {
    return open_again(newest, {static_cast<std::uint32_t>(cli::parse_number(number, 1, UINT32_MAX))});
  };
  const std::vector<Difference> differences = compare_generations(open(operands[1]), open(operands[2]), threads);
  print_differences(differences, {"removed", "added"}, json);
  const bool complete = std::ranges::count(differences, Difference::Kind::unreadable, &Difference::kind) == 0;
  return complete ? cli::kSuccess : cli::kFailure;
}

}  // namespace vfarch::commands
