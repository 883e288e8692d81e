#include <algorithm>

#include "cli/heap.h"
#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text.h"
#include "cli/values.h"
#include "commands.h"
#include "paths.h"
#include "string_list.h"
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
    if (operands.size() > 2) scope.paths.assign(operands.begin() + 2, operands.end());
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

void count_list(const Question& question, const std::vector<std::string>& strings) {
  const std::vector<std::uint64_t> counts = count_each(question.archive(), question.scope, strings);
  cli::JsonArrayPrinter array;
  for (std::size_t i = 0; i < strings.size(); ++i) {
    if (question.json) {
      array.add(cli::JsonObject().text("string", strings[i]).number("count", counts[i]));
    } else {
      cli::print("{}\n", counts[i]);
    }
  }
  if (question.json) array.finish();
}

}  // namespace

int count(cli::Arguments arguments) {
  std::vector<std::string> lists;
  bool null = false;
  Question question({"vfarch count",
                     "ARCHIVE [STRING] [PATH...]",
                     "Prints how often STRING occurs in the files, overlapping occurrences too.",
                     {{.letter = 'f',
                       .name = "file",
                       .value = "FILE",
                       .help = "count each line of FILE, in place of STRING",
                       .action = cli::add_text(lists),
                       .replaces_operand = true},
                      {0, "null", "", "the strings in FILE end with NULs", cli::set_flag(null)}},
                     "vfarch count logs.vfa ENOENT\nvfarch count -f strings.txt corpus.vfa"},
                    arguments);
  if (!lists.empty()) {
    std::vector<std::string> strings;
    for (const std::string& list : lists) std::ranges::move(read_string_list(list, null), std::back_inserter(strings));
    question.scope.paths.assign(question.operands.begin() + 1, question.operands.end());
    count_list(question, strings);
    return cli::kSuccess;
  }
  if (null) throw cli::UsageError("--null needs -f");
  if (question.operands.size() < 2) {
    throw cli::UsageError("STRING is missing; usage: vfarch count [OPTION...] ARCHIVE STRING [PATH...]");
  }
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
