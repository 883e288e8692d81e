#include "question.h"

#include <algorithm>

#include "cli/heap.h"
#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/output.h"
#include "paths.h"
#include "string_list.h"

namespace vfarch::commands {

Question::Question(cli::Syntax syntax, cli::Arguments arguments) {
  cli::tune_heap(cli::HeapGoal::fast);
  syntax.options.insert(syntax.options.end(), {cli::json_option(json), cli::threads_option(scope.threads),
                                               cli::generation_option(open), cli::at_option(open)});
  operands = cli::parse(syntax, arguments);
  if (operands.size() > 2) scope.paths.assign(operands.begin() + 2, operands.end());
}

Archive Question::archive() const {
  Archive opened = cli::open_archive(operands, 0, open);
  require_paths(opened, scope.paths);
  return opened;
}

const std::string& Question::string() const {
  if (operands[1].empty()) throw cli::UsageError("STRING is empty; give at least one byte");
  return operands[1];
}

CountRequest::CountRequest(cli::Arguments arguments)
    : question({"vfarch count",
                "ARCHIVE [STRING] [PATH...]",
                "Prints how often STRING occurs in the files, overlapping occurrences too.",
                {{.letter = 'f',
                  .name = "file",
                  .value = "FILE",
                  .help = "count each line of FILE, in place of STRING",
                  .action = cli::add_text(lists_),
                  .replaces_operand = true},
                 {0, "null", "", "the strings in FILE end with NULs", cli::set_flag(null_)}},
                "vfarch count logs.vfa ENOENT\nvfarch count -f strings.txt corpus.vfa"},
               arguments) {
  if (!lists_.empty()) {
    for (const std::string& list : lists_)
      std::ranges::move(read_string_list(list, null_), std::back_inserter(strings));
    question.scope.paths.assign(question.operands.begin() + 1, question.operands.end());
    return;
  }
  if (null_) throw cli::UsageError("--null needs -f");
  if (question.operands.size() < 2)
    throw cli::UsageError("STRING is missing; usage: vfarch count [OPTION...] ARCHIVE STRING [PATH...]");
  strings = {question.string()};
}

void CountRequest::print(std::span<const std::uint64_t> counts) const {
  if (!question.json) {
    for (const std::uint64_t count : counts) cli::print("{}\n", count);
  } else if (lists_.empty()) {
    cli::print("{}\n", cli::JsonObject().number("count", counts[0]).str());
  } else {
    cli::JsonArrayPrinter array;
    for (std::size_t i = 0; i < strings.size(); ++i)
      array.add(cli::JsonObject().text("string", strings[i]).number("count", counts[i]));
    array.finish();
  }
}

}  // namespace vfarch::commands
