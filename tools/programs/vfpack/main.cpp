#include <fmt/format.h>

#include "cli/heap.h"
#include "cli/progress.h"
#include "cli/text.h"
#include "cli/upload_guard.h"
#include "request.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::cli {
namespace {

std::string summary_line(const PackRequest& request, const PackSummary& summary, double seconds) {
  std::string line = fmt::format("{}: ", request.output == "-" ? "standard output" : request.output);
  if (summary.generation > 1) line += fmt::format("generation {}, ", summary.generation);
  line += fmt::format("{}, {}", counted(summary.inodes, "inode"), human_size(summary.input_bytes));
  if (summary.written_bytes < summary.archive_bytes) {
    line += fmt::format("; grew by {} to {}", human_size(summary.written_bytes), human_size(summary.archive_bytes));
  } else {
    line += fmt::format(" -> {}", human_size(summary.archive_bytes));
    const double share = static_cast<double>(summary.archive_bytes) / static_cast<double>(summary.input_bytes);
    if (summary.archive_bytes < 2 * summary.input_bytes) line += fmt::format(" ({:.1f}%)", 100 * share);
  }
  line += fmt::format(" in {:.1f} s", seconds);
  if (summary.problems > 0) line += fmt::format(", with {}", counted(summary.problems, "problem"));
  // Those files shrink no further, and a search sees only their bytes.
  const bool can_decompress =
      std::holds_alternative<PathsInput>(request.input) || std::holds_alternative<ListInput>(request.input);
  if (can_decompress && !request.options.decompress && summary.compressed_bytes > summary.input_bytes / 10) {
    line += fmt::format("; {} of the input was compressed files, whose content --decompress would store",
                        human_size(summary.compressed_bytes));
  }
  return line;
}

int run(Arguments arguments) {
  PackRequest request = parse_pack_request(arguments);
  tune_heap(request.options.memory == 0 ? HeapGoal::fast : HeapGoal::capped);
  ProgressBar bar(!request.quiet);
  request.options.warn = warn;
  request.options.progress = [&](const PackProgress& now) { bar.update(now); };
  std::optional<UploadGuard> guard;
  if (is_url(request.output)) guard.emplace();
  const PackSummary summary = pack(request.input, request.output, request.options);
  bar.finish(summary_line(request, summary, bar.seconds()));
  return summary.problems == 0 ? kSuccess : kIncomplete;
}

}  // namespace
}  // namespace vfarch::cli

int main(int count, char** values) {
  return vfarch::cli::run_program("vfpack", [&] { return vfarch::cli::run({values, values + count}); });
}
