#include "cli/json.h"
#include "cli/output.h"
#include "cli/text.h"
#include "cli/values.h"
#include "commands.h"
#include "question.h"

namespace vfarch::commands {

int count(cli::Arguments arguments) {
  const CountRequest request(arguments);
  request.print(count_each(request.question.archive(), request.question.scope, request.strings));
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
