#include <array>
#include <string>
#include <utility>
#include <vector>

#include "cli/complete.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text.h"
#include "commands.h"

namespace vfarch::commands {
namespace {

/// The job that a command serves, which is its heading in the help. Only --help-all lists the last.
enum class Task { read, search, snapshots, verify, combine, study };
constexpr std::array<std::string_view, 6> kHeadings = {
    "Read:", "Search:", "Snapshots:", "Verify:", "Copy:", "Methods:"};

struct Command {
  Task task;
  std::string_view name;
  std::string_view summary;
  int (*run)(cli::Arguments);
};

/// In the order of their tasks.
const std::vector<Command> kCommands = {
    {Task::read, "ls", "list paths", ls},
    {Task::read, "cat", "write a file, or a range of it, to standard output", cat},
    {Task::read, "extract", "restore files into a directory", extract},
    {Task::read, "tar", "write a tar to standard output", tar},
    {Task::read, "info", "say where the bytes went", info},
    {Task::search, "count", "count the occurrences of a string", count},
    {Task::search, "locate", "list the occurrences of a string", locate},
    {Task::search, "index", "add a search index", index},
    {Task::snapshots, "log", "list the generations, or those that changed a path", log},
    {Task::snapshots, "diff", "list the differences between two generations", diff},
    {Task::snapshots, "prune", "drop old generations, by rules such as --keep-daily", prune},
    {Task::verify, "check", "verify every byte, and name the damaged files", check},
    {Task::verify, "compare", "list the differences from a directory", compare},
    {Task::verify, "repair", "write a copy with the damage mended", repair},
    {Task::verify, "sign", "add a signature, for readers with --trust", sign},
    {Task::verify, "key", "make keys, and change who can open an encrypted archive", key},
    {Task::combine, "sync", "bring a copy up to date, on disk or in a bucket", sync},
    {Task::combine, "merge", "join archives without compressing again", merge},
    {Task::study, "rank", "count a byte in a file up to an offset", rank},
    {Task::study, "select", "find the Nth occurrence of a byte in a file", select},
    {Task::study, "qgrams", "count each string of Q bytes", qgrams},
    {Task::study, "distance", "estimate how far apart two files are, moves allowed", distance},
    {Task::study, "runs", "list holes and repeated patterns", runs},
    {Task::study, "train", "write a dictionary for vfpack --dictionary", train},
};

/// What people type who know other archivers, and where it is here.
const std::vector<std::pair<std::string_view, std::string_view>> kOtherWords = {
    {"list", "vfarch ls"},       {"l", "vfarch ls"},           {"t", "vfarch ls"},
    {"x", "vfarch extract"},     {"unpack", "vfarch extract"}, {"pack", "vfpack"},
    {"create", "vfpack"},        {"add", "vfpack --append"},   {"append", "vfpack --append"},
    {"grep", "vfgrep"},          {"search", "vfgrep"},         {"mount", "mount.vfarch"},
    {"snapshots", "vfarch log"}, {"forget", "vfarch prune"},   {"restore", "vfarch extract"},
    {"verify", "vfarch check"},  {"test", "vfarch check"},
};

void print_help(bool with_all) {
  cli::print("Usage: vfarch COMMAND [OPTION...] ARGUMENT...\n");
  cli::print("Works on the archives that vfpack writes. Each command has its own --help.\n\n");
  for (std::size_t task = 0; task < kHeadings.size() - (with_all ? 0 : 1); ++task) {
    std::string_view heading = kHeadings[task];
    for (const Command& command : kCommands) {
      if (command.task != static_cast<Task>(task)) continue;
      cli::print("{:11}{:10}{}\n", std::exchange(heading, ""), command.name, command.summary);
    }
  }
  if (!with_all) cli::print("--help-all also lists the commands for the papers' methods.\n");
  cli::print("\nExample: vfarch ls -l include.vfa linux\n");
}

const Command* find_command(std::string_view name) {
  for (const Command& command : kCommands) {
    if (command.name == name) return &command;
  }
  return nullptr;
}

cli::UsageError unknown_command(std::string_view word, cli::Arguments rest) {
  for (const char* later : rest) {
    if (find_command(later) == nullptr) continue;
    return cli::UsageError(fmt::format("the command comes first: vfarch {} {} ...", later, word));
  }
  for (const auto& [other, ours] : kOtherWords) {
    if (other == word) return cli::UsageError(fmt::format("unknown command '{}'; use '{}'", word, ours));
  }
  // tar's clusters of letters, such as -xf and tvf.
  if (word.find_first_not_of("-xtcvzjf") == std::string_view::npos && word.ends_with('f') && word.size() > 1) {
    const auto has = [word](char letter) { return word.find(letter) != std::string_view::npos; };
    const std::string_view ours = has('c') ? "vfpack" : has('x') ? "vfarch extract" : "vfarch ls";
    return cli::UsageError(fmt::format("unknown command '{}'; use '{}'", word, ours));
  }
  if (cli::is_archive(std::string(word))) {
    return cli::UsageError(fmt::format("a command comes first, as in: vfarch ls {}", word));
  }
  std::vector<std::string_view> names = {"--help", "--version"};
  for (const Command& command : kCommands) names.push_back(command.name);
  const std::string_view meant = cli::closest(word, names);
  if (!meant.empty()) return cli::UsageError(fmt::format("unknown command '{}'; did you mean '{}'?", word, meant));
  return cli::UsageError(fmt::format("unknown command '{}'; 'vfarch --help' lists them", word));
}

/// `words` starts with the option that asks for completion.
int complete(cli::Arguments words) {
  if (const Command* command = words.size() > 2 ? find_command(words[1]) : nullptr) {
    std::swap(words[0], words[1]);
    return command->run(words);
  }
  std::vector<cli::Candidate> names = {{"--help", "list the commands"}, {"--version", "print the version"}};
  for (const Command& command : kCommands) names.push_back({std::string(command.name), command.summary});
  cli::offer_words(names, words.back());
  return cli::kSuccess;
}

int dispatch(cli::Arguments arguments) {
  if (arguments.size() < 2) throw cli::UsageError("COMMAND is missing; 'vfarch --help' lists them");
  const std::string_view word = arguments[1];
  if (const Command* command = find_command(word)) return command->run(arguments.subspan(1));
  if (word == cli::kCompleteOption) return complete(arguments.subspan(1));
  if (word == "--version") {
    cli::print_version("vfarch");
  } else if (word != "--help" && word != "--help-all" && word != "-h" && word != "help") {
    throw unknown_command(word, arguments.subspan(2));
  } else if (const Command* topic = arguments.size() > 2 ? find_command(arguments[2]) : nullptr) {
    std::string help = word == "--help-all" ? "--help-all" : "--help";
    std::vector<char*> request = {arguments[2], help.data()};
    return topic->run(request);
  } else {
    print_help(word == "--help-all");
  }
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::commands

int main(int count, char** values) {
  return vfarch::cli::run_program("vfarch", [&] { return vfarch::commands::dispatch({values, values + count}); });
}
