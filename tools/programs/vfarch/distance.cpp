#include "vfarch/tooling/distance.h"

#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "commands.h"
#include "paths.h"

namespace vfarch::commands {

int distance(cli::Arguments arguments) {
  bool json = false;
  OpenOptions open;
  const cli::Syntax syntax = {"vfarch distance",
                              "ARCHIVE PATH1 PATH2",
                              "Estimates how many edits and moves of blocks turn one file into another, as the\n"
                              "number of nodes in which their parse trees differ. An edit costs tens of nodes.",
                              {cli::json_option(json), cli::generation_option(open), cli::at_option(open)},
                              "vfarch distance src.vfa old/main.c new/main.c"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const Archive archive = cli::open_archive(operands, 0, open);
  require_paths(archive, std::span(operands).subspan(1));
  const File first = archive.open_file(operands[1]);
  const File second = archive.open_file(operands[2]);

  const auto [differing, nodes, sampled] = estimate_distance(first, second);
  if (json) {
    cli::JsonObject object;
    cli::print("{}\n", object.number("distance", differing).number("nodes", nodes).boolean("sampled", sampled).str());
  } else {
    const double share = nodes == 0 ? 0 : static_cast<double>(differing) / static_cast<double>(nodes);
    cli::print("{}{} of {} nodes differ ({:.2f}%)\n", sampled ? "about " : "", differing, nodes, 100 * share);
  }
  return cli::kSuccess;
}

}  // namespace vfarch::commands
