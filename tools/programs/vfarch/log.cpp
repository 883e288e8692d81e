#include "vfarch/tooling/log.h"

#include <sys/stat.h>

#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text.h"
#include "commands.h"
#include "differences.h"
#include "generations.h"
#include "vfarch/tooling/open.h"

namespace vfarch::commands {
namespace {

constexpr SideWords kLogWords = {"removed", "added"};

void print_log_as_json(const std::vector<LogEntry>& entries) {
  cli::JsonArrayPrinter array;
  for (const auto& [generation, added_bytes, change] : entries) {
    cli::JsonObject json = json_of(generation);
    json.number("inodes", generation.inodes).number("file_bytes", generation.size).number("added_bytes", added_bytes);
    if (change) {
      json.text("status", word_for(change->difference.kind, kLogWords)).texts("changes", change->difference.aspects);
      change->stat ? json.number("size", change->stat->size) : json.null("size");
    }
    array.add(json);
  }
  array.finish();
}

void print_log(const std::vector<LogEntry>& entries, bool has_path) {
  constexpr std::string_view kRow = "{:<12}{:21}{:>10}  {:>10}  {}{}\n";
  cli::print(kRow, "generation", "date", "size", has_path ? "change" : "added", "label", "");
  for (const auto& [generation, added_bytes, change] : entries) {
    std::string size = cli::human_size(generation.size);
    if (change) size = change->stat && !S_ISDIR(change->stat->mode) ? cli::human_size(change->stat->size) : "-";
    cli::print(kRow, generation.number, date_of(generation), size,
               change ? std::string(word_for(change->difference.kind, kLogWords)) : cli::human_size(added_bytes),
               generation.label.empty() ? "-" : cli::escape(generation.label),
               change ? aspects_text(change->difference) : "");
  }
}

}  // namespace

int log(cli::Arguments arguments) {
  bool json = false;
  const std::vector<std::string> operands =
      cli::parse({"vfarch log",
                  "ARCHIVE [PATH]",
                  "Lists the generations, or those in which PATH appeared, changed or went.",
                  {cli::json_option(json)},
                  "vfarch log home.vfa\nvfarch log home.vfa notes/plan.txt"},
                 arguments);
  const auto path = operands.size() > 1 ? std::optional(operands[1]) : std::nullopt;
  const std::vector<LogEntry> entries = generation_log(cli::open_archive(operands, 0, {}, open_sparingly), path);
  json ? print_log_as_json(entries) : print_log(entries, path.has_value());
  int status = cli::kSuccess;
  for (const LogEntry& entry : entries) {
    if (!entry.change || entry.change->difference.error.empty()) continue;
    cli::report(entry.change->difference.error);
    status = cli::kFailure;
  }
  return status;
}

}  // namespace vfarch::commands
