#include <algorithm>

#include "cli/key_options.h"
#include "part.h"
#include "steps.h"
#include "surroundings.h"
#include "vfarch/question.h"
#include "vfarch/tooling/indexes.h"
#include "vfarch/tooling/remote.h"
#include "vfgrep/archives.h"

namespace vfarch::worker {
namespace {

/// Every request after the check starts with what that answered.
struct CountJob {
  explicit CountJob(Message job)
      : surroundings(job.take_message()), line("count", job.take_message()), count(line.arguments()) {}

  Surroundings surroundings;
  CommandLine line;
  commands::CountRequest count;
};

/// A self-index counts in a whole archive at once.
bool counts_by_index(const Archive& archive, const std::string& location, const SearchScope& scope) {
  const auto serves = [](const IndexUsage& index) { return index.is_usable && index.name != "gram"; };
  return scope.paths.empty() && !is_url(location) && std::ranges::any_of(index_usage(archive), serves);
}

}  // namespace

int count_check(Message& request, Message& answer) {
  const Surroundings surroundings;
  CommandLine line("count", request);
  const commands::CountRequest count(line.arguments());
  answer.put(Message().put(surroundings.save(false)).put(request)).put(count.strings.size());
  return cli::kSuccess;
}

/// The request ends with the archives, each after a flag that says whether it is a glob. If there are none, the archive
/// is the command line's.
int count_plan(Message& request, Message& answer) {
  const CountJob job(request.take_message());
  const commands::Question& question = job.count.question;
  const std::uint64_t wanted = request.take_number();
  if (request.empty()) request.put(0).put(question.operands[0]);
  std::vector<std::string> locations;
  while (!request.empty()) {
    const bool is_glob = request.take_number() != 0;
    const std::string text = request.take();
    job.surroundings.check(text);
    std::ranges::move(is_glob ? cli::expand_archive_glob(text) : std::vector{text}, std::back_inserter(locations));
  }
  put_parts(answer, locations, question.scope.paths, wanted, [&](const std::string& location) {
    const Archive archive = Archive::open(location, cli::with_keys(question.open));
    return counts_by_index(archive, location, question.scope) ? std::nullopt : std::optional(archive);
  });
  return cli::kSuccess;
}

int count_one(Message& request, Message& answer) {
  CountJob job(request.take_message());
  commands::Question& question = job.count.question;
  const Part part = Part::take(request);
  job.surroundings.check(question.operands[0] = part.location);
  part.apply(question.open, question.scope);
  const Archive archive = question.archive();
  part.check(archive);
  for (const std::uint64_t count : count_each(archive, question.scope, job.count.strings)) answer.put(count);
  return cli::kSuccess;
}

int count_finish(Message& request, Message& answer) {
  const CountJob job(request.take_message());
  std::vector<std::uint64_t> counts(job.count.strings.size());
  for (std::uint64_t& count : counts) count = request.take_number();
  job.count.print(counts);
  answer.put(cli::kSuccess);
  return cli::kSuccess;
}

}  // namespace vfarch::worker
