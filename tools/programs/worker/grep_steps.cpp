#include "cli/heap.h"
#include "cli/key_options.h"
#include "cli/output.h"
#include "part.h"
#include "steps.h"
#include "surroundings.h"
#include "vfgrep/grep.h"

namespace vfarch::worker {
namespace {

/// Every request after the check starts with what that answered.
struct GrepJob {
  explicit GrepJob(Message job)
      : surroundings(job.take_message()),
        line("vfgrep", job.take_message()),
        request(cli::parse_grep_request(line.arguments())) {
    cli::tune_heap(cli::HeapGoal::fast);
  }

  Surroundings surroundings;
  CommandLine line;
  cli::GrepRequest request;
};

void put(Message& answer, const cli::GrepOutcome& outcome) {
  answer.put(outcome.has_selected ? 1 : 0).put(outcome.had_trouble ? 1 : 0).put(outcome.compressed_files);
}

}  // namespace

int grep_check(Message& request, Message& answer) {
  const Surroundings surroundings;
  CommandLine line("vfgrep", request);
  const cli::GrepRequest parsed = cli::parse_grep_request(line.arguments());
  if (parsed.style.sorts_by_time || parsed.style.interval != 0 || parsed.follows)
    throw cli::UsageError("--sort time, --count-by and --follow need all lines in one place; run vfgrep itself");
  cli::warn_of_request(parsed);
  answer.put(Message().put(surroundings.save(parsed.options.utf8)).put(request));
  answer.put(parsed.style.output == cli::GrepOutput::nothing ? 1 : 0);
  return cli::kSuccess;
}

int grep_plan(Message& request, Message& answer) {
  const GrepJob job(request.take_message());
  const cli::GrepRequest& asked = job.request;
  cli::Grep grep(asked);
  for (const cli::ArchiveOption& option : asked.archives) job.surroundings.check(option.text);
  std::vector<std::string> locations;
  grep.for_each_archive([&](const std::string& location) { job.surroundings.check(locations.emplace_back(location)); });
  put(answer, grep.outcome());
  const bool can_cut = !asked.options.all_generations && !asked.options.follow_links &&
                       asked.directories == cli::DirectoryAction::recurse;
  put_parts(answer, locations, std::span(asked.operands).subspan(asked.first_path), request.take_number(),
            [&](const std::string& location) {
              return can_cut ? std::optional(Archive::open(location, cli::with_keys(asked.open))) : std::nullopt;
            });
  return cli::kSuccess;
}

int grep_one(Message& request, Message& answer) {
  GrepJob job(request.take_message());
  const Part part = Part::take(request);
  job.surroundings.check(part.location);
  part.apply(job.request.open, job.request.scope);
  cli::Grep grep(job.request);
  grep.attempt([&] {
    const Archive archive = grep.open(part.location);
    part.check(archive);
    grep.search(archive, part.location, job.request.scope);
  });
  grep.printer().flush();
  put(answer, grep.outcome());
  answer.put(grep.printer().has_printed_group() ? 1 : 0).put(grep.printer().withheld_separator());
  return cli::kSuccess;
}

int grep_finish(Message& request, Message& answer) {
  const GrepJob job(request.take_message());
  const cli::GrepOutcome outcome{request.take_number() != 0, request.take_number() != 0, request.take_number()};
  answer.put(cli::Grep(job.request, outcome).finish());
  return cli::kSuccess;
}

}  // namespace vfarch::worker
