#include <fmt/format.h>

#include "cli/heap.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "cli/upload_guard.h"
#include "request.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::cli {
namespace {

std::string summary_line(const PackRequest& request, const PackSummary& summary, double seconds) {
  std::string line = fmt::format("{}: ", request.output == "-" ? "standard output" : request.output);
  if (request.options.dry_run) line += "dry run, ";
  if (summary.generation > 1) line += fmt::format("generation {}, ", summary.generation);
  line += fmt::format("{}, {}", counted(summary.inodes, "inode"), human_size(summary.input_bytes));
  if (summary.written_bytes < summary.archive_bytes) {
    line += fmt::format("; {} by {} to {}", request.options.dry_run ? "would grow" : "grew",
                        human_size(summary.written_bytes), human_size(summary.archive_bytes));
  } else {
    line += fmt::format(" -> {}", human_size(summary.archive_bytes));
    const double share = static_cast<double>(summary.archive_bytes) / static_cast<double>(summary.input_bytes);
    if (summary.archive_bytes < 2 * summary.input_bytes) line += fmt::format(" ({:.1f}%)", 100 * share);
  }
  line += fmt::format(" in {:.1f} s", seconds);
  if (request.options.append) {
    line += fmt::format("; files: {} new, {} changed, {} unchanged, {} removed", summary.new_files,
                        summary.changed_files, summary.unchanged_files, summary.removed_files);
  }
  if (summary.problems > 0) line += fmt::format(", with {}", counted(summary.problems, "problem"));
  // Those files shrink no further, and a search sees only their bytes.
  const bool can_decompress =
      !std::holds_alternative<ArchiveInput>(request.input) && !std::holds_alternative<StreamInput>(request.input);
  if (can_decompress && !request.options.decompress && summary.compressed_bytes > summary.input_bytes / 10) {
    line += fmt::format("; {} of the input was compressed files, whose content --decompress would store",
                        human_size(summary.compressed_bytes));
  }
  return line;
}

JsonObject summary_object(const PackRequest& request, const PackSummary& summary, double seconds) {
  return JsonObject()
      .text("archive", shown_name(request.output))
      .boolean("dry_run", request.options.dry_run)
      .number("generation", summary.generation)
      .number("new_files", summary.new_files)
      .number("changed_files", summary.changed_files)
      .number("unchanged_files", summary.unchanged_files)
      .number("removed_files", summary.removed_files)
      .number("changed_bytes", summary.changed_bytes)
      .number("added_bytes", summary.written_bytes)
      .number("archive_bytes", summary.archive_bytes)
      .number("input_bytes", summary.input_bytes)
      .number("inodes", summary.inodes)
      .number("problems", summary.problems)
      .number("seconds", seconds);
}

void print_change(FileChange change, const std::string& path, bool as_json) {
  const char* const word = change == FileChange::added ? "new" : change == FileChange::changed ? "changed" : "removed";
  write_output(as_json ? JsonObject().text("change", word).text("path", path).str() + '\n'
                       : fmt::format("{:7} {}\n", word, printable(path)));
}

int run(Arguments arguments) {
  PackRequest request = parse_pack_request(arguments);
  tune_heap(request.options.memory == 0 ? HeapGoal::fast : HeapGoal::capped);
  ProgressBar bar(!request.quiet);
  request.options.warn = warn;
  request.options.progress = [&](const PackProgress& now) { bar.update(now); };
  if (request.verbose) {
    request.options.on_change = [&](FileChange change, const std::string& path) {
      if (output_is_terminal()) show_status("");
      print_change(change, path, request.json);
    };
  }
  std::optional<UploadGuard> guard;
  if (is_url(request.output)) guard.emplace();
  const PackSummary summary = pack(request.input, request.output, request.options);
  if (request.json) write_output(summary_object(request, summary, bar.seconds()).str() + '\n');
  flush_output();
  bar.finish(summary_line(request, summary, bar.seconds()));
  return summary.problems == 0 ? kSuccess : kIncomplete;
}

}  // namespace
}  // namespace vfarch::cli

int main(int count, char** values) {
  return vfarch::cli::run_program("vfpack", [&] { return vfarch::cli::run({values, values + count}); });
}
