#include "cli/heap.h"
#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text.h"
#include "cli/values.h"
#include "commands.h"
#include "paths.h"
#include "vfarch/search.h"

namespace vfarch::commands {
namespace {

/// What count, locate and qgrams share: ARCHIVE, one more operand, and paths.
struct Question {
  Question(cli::Syntax syntax, cli::Arguments arguments) {
    cli::tune_heap(cli::HeapGoal::fast);
    syntax.options.insert(syntax.options.end(), {cli::json_option(json), cli::threads_option(scope.threads),
                                                 cli::generation_option(open.generation)});
    operands = cli::parse(syntax, arguments);
    scope.paths.assign(operands.begin() + 2, operands.end());
  }

  Archive archive() const {
    Archive opened = cli::open_archive(operands, 0, open);
    require_paths(opened, scope.paths);
    return opened;
  }

  const std::string& string() const {
    if (operands[1].empty()) throw cli::UsageError("STRING is empty; give at least one byte");
    return operands[1];
  }

  bool json = false;
  OpenOptions open;
  SearchScope scope{.warn = cli::warn};
  std::vector<std::string> operands;
};

}  // namespace

int count(cli::Arguments arguments) {
  const Question question({"vfarch count",
                           "ARCHIVE STRING [PATH...]",
                           "Prints how often STRING occurs in the files, overlapping occurrences too.",
                           {},
                           "vfarch count logs.vfa ENOENT"},
                          arguments);
  const std::uint64_t total = count_occurrences(question.archive(), question.scope, question.string());
  cli::print("{}\n", question.json ? cli::JsonObject().number("count", total).str() : std::to_string(total));
  return cli::kSuccess;
}

int locate(cli::Arguments arguments) {
  const Question question({"vfarch locate",
                           "ARCHIVE STRING [PATH...]",
                           "Prints PATH:OFFSET for each occurrence of STRING. Offsets count from 0.",
                           {},
                           "vfarch locate genomes.vfa GATTACA"},
                          arguments);
  cli::JsonArrayPrinter array;
  locate_occurrences(question.archive(), question.scope, question.string(),
                     [&](std::string_view path, std::uint64_t offset) {
                       if (question.json) {
                         array.add(cli::JsonObject().text("path", path).number("offset", offset));
                       } else {
                         cli::print("{}:{}\n", cli::printable(path), offset);
                       }
                       return true;
                     });
  if (question.json) array.finish();
  return cli::kSuccess;
}

int qgrams(cli::Arguments arguments) {
  std::uint64_t top = UINT64_MAX;
  const auto set_top = [&](const std::string& text) { top = cli::parse_number(text); };
  const Question question({"vfarch qgrams",
                           "ARCHIVE Q [PATH...]",
                           "Prints how often each string of Q bytes occurs, the most frequent first.",
                           {{0, "top", "K", "print only the first K", set_top}},
                           "vfarch qgrams genomes.vfa 8 --top 10"},
                          arguments);
  const Archive archive = question.archive();
  cli::JsonArrayPrinter array;
  count_qgrams(archive, question.scope, cli::parse_number(question.operands[1], 1, kMaxQgramSize), top,
               [&](std::string_view gram, std::uint64_t total) {
                 if (question.json) {
                   array.add(cli::JsonObject().text("gram", gram).number("count", total));
                 } else {
                   cli::print("{}\t{}\n", total, cli::escape(gram));
                 }
                 return true;
               });
  if (question.json) array.finish();
  return cli::kSuccess;
}

}  // namespace vfarch::commands
