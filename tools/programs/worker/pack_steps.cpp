#include <cstdlib>

#include "cli/heap.h"
#include "cli/text.h"
#include "cli/upload_guard.h"
#include "steps.h"
#include "vfarch/tooling/remote.h"
#include "vfarch/tooling/shards.h"
#include "vfpack/request.h"

namespace vfarch::worker {
namespace {

std::uint32_t take_small(Message& request) { return static_cast<std::uint32_t>(request.take_number()); }

/// Every request starts with a number of threads and the job.
class PackJob {
 public:
  explicit PackJob(Message& request) {
    const unsigned threads = take_small(request);
    Message job = request.take_message();
    pack.folder = job.take();
    pack.shard_count = take_small(job);
    ::setenv("SOURCE_DATE_EPOCH", job.take().c_str(), 1);
    CommandLine line("vfarch-cluster", std::move(job));
    cli::PackRequest parsed = cli::parse_pack_request(line.arguments());
    if (!std::holds_alternative<PathsInput>(parsed.input)) throw cli::UsageError("SOURCE must be files or directories");
    pack.input = std::get<PathsInput>(parsed.input);
    pack.output = parsed.output;
    pack.options = std::move(parsed.options);
    pack.options.threads = threads;
    pack.options.warn = cli::warn;
    cli::tune_heap(pack.options.memory == 0 ? cli::HeapGoal::fast : cli::HeapGoal::capped);
    if (is_url(pack.folder) || is_url(pack.output)) guard_.emplace();
  }

  ShardedPack pack;

 private:
  std::optional<cli::UploadGuard> guard_;
};

}  // namespace

int pack_check(Message& request, Message& answer) {
  answer.put(cli::escape(shown_name(PackJob(request).pack.output)));
  return cli::kSuccess;
}

int pack_plan(Message& request, Message& answer) {
  const ShardPlan plan = plan_shards(PackJob(request).pack);
  answer.put(plan.problems).put(plan.token);
  for (const std::uint64_t size : plan.sizes) answer.put(size);
  return cli::kSuccess;
}

int pack_one(Message& request, Message& answer) {
  const PackJob job(request);
  const std::uint32_t token = take_small(request);
  const ShardSummary summary = pack_shard(job.pack, token, take_small(request));
  answer.put(summary.problems).put(summary.was_reused ? 1 : 0);
  return cli::kSuccess;
}

int pack_join(Message& request, Message& answer) {
  const PackJob job(request);
  const PackSummary summary = join_shards(job.pack, take_small(request));
  answer.put(summary.problems).put(summary.inodes).put(summary.input_bytes).put(summary.archive_bytes);
  return cli::kSuccess;
}

int pack_tidy(Message& request, Message& /*answer*/) {
  remove_shards(PackJob(request).pack);
  return cli::kSuccess;
}

}  // namespace vfarch::worker
