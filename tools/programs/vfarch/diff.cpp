#include <algorithm>

#include "cli/open_archive.h"
#include "cli/options.h"
#include "commands.h"
#include "differences.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/open.h"
#include "vfarch/tooling/selection.h"

namespace vfarch::commands {

int diff(cli::Arguments arguments) {
  bool json = false;
  unsigned threads = 0;
  const cli::Syntax syntax = {"vfarch diff",
                              "ARCHIVE N M [PATH...]",
                              "Lists what was added, changed and removed from generation N to generation M,\n"
                              "at and below each PATH or everywhere.",
                              {cli::json_option(json), cli::threads_option(threads)},
                              "vfarch diff backup.vfa 1 2"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const Archive newest = cli::open_archive(operands, 0, {});
  const auto open = [&](const std::string& name) {
    return open_generation(newest, find_generation(newest, {.generation_name = name}));
  };
  const Archive first = open(operands[1]);
  const Archive second = open(operands[2]);
  const std::vector<std::string> paths(operands.begin() + 3, operands.end());
  for (const std::string& path : paths) {
    if (find_path(first, normalise_path(path)) || find_path(second, path)) continue;
    throw Error(ErrorKind::not_found, ErrorFacts{archive_path(newest), path, "neither generation has this path"});
  }
  const std::vector<Difference> differences = compare_generations(first, second, threads, paths);
  print_differences(differences, {"removed", "added"}, json);
  const bool complete = std::ranges::count(differences, Difference::Kind::unreadable, &Difference::kind) == 0;
  return complete ? cli::kSuccess : cli::kFailure;
}

}  // namespace vfarch::commands
