#include "vfarch/tooling/runs.h"

#include <sys/stat.h>

#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text.h"
#include "commands.h"
#include "paths.h"
#include "vfarch/tooling/selection.h"

namespace vfarch::commands {
namespace {

std::string_view kind_of(const Run& run) { return run.is_hole ? "hole" : "repeat"; }

void print_run(const std::string& path, const Run& run, const std::optional<LambdaTerm>& term) {
  constexpr std::size_t kShownBytes = 32;
  cli::print("{}: {} at {}: {} x \"{}\"", cli::printable(path), kind_of(run), run.offset, run.count(),
             cli::escape(run.pattern.substr(0, kShownBytes)));
  if (run.period > kShownBytes) cli::print("... ({} bytes)", run.period);
  if (run.length % run.period != 0) cli::print(" and {} of it", cli::counted(run.length % run.period, "byte"));
  cli::print("\n");
  if (term) cli::print("  size {}, binary {}: {}\n", term->size, term->binary_size, term->text);
}

cli::JsonObject json_run(const std::string& path, const Run& run, const std::optional<LambdaTerm>& term) {
  cli::JsonObject object;
  object.text("path", path).text("type", kind_of(run)).number("offset", run.offset).number("length", run.length);
  object.text("pattern", run.pattern).number("period", run.period).number("count", run.count());
  if (term) object.text("term", term->text).number("term_size", term->size).number("binary_size", term->binary_size);
  return object;
}

}  // namespace

int runs(cli::Arguments arguments) {
  bool lambda = false;
  bool json = false;
  OpenOptions open;
  const cli::Syntax syntax = {
      "vfarch runs",
      "ARCHIVE [PATH...]",
      "Lists the holes and repeats that the archive keeps as a pattern and a count.",
      {
          {0, "lambda", "", "give each as a lambda term too, with its size", cli::set_flag(lambda)},
          cli::json_option(json),
          cli::generation_option(open),
          cli::at_option(open),
      },
      "vfarch runs --lambda images.vfa disk.img"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const Archive archive = cli::open_archive(operands, 0, open);
  require_paths(archive, std::span(operands).subspan(1));

  cli::JsonArrayPrinter array;
  walk_selection(archive, {operands.begin() + 1, operands.end()}, [&](const std::string& path, const Stat& stat) {
    if (!S_ISREG(stat.mode)) return true;
    for_each_run(archive, stat.inode, [&](const Run& run) {
      const std::optional<LambdaTerm> term = lambda ? lambda_term(run) : std::nullopt;
      if (json) {
        array.add(json_run(path, run, term));
      } else {
        print_run(path, run, term);
      }
    });
    return true;
  });
  if (json) array.finish();
  return cli::kSuccess;
}

}  // namespace vfarch::commands
