// Brings a self-index up to date in three steps: it cuts the contents into spans, plans which old shards to keep and
// which to add, and builds the new ones side by side within the memory that it has. The manifest comes last. An index
// that is damaged is built anew.

#include "pack/self/self_index_writer.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <deque>
#include <future>

#include <fmt/format.h>

#include "pack/self/shard_plan.h"
#include "pack/self/span_cutter.h"
#include "search/self/shard.h"

namespace vfarch::packing {
namespace {

using format::Manifest;
using format::ShardMethod;
using format::Span;

constexpr std::uint32_t kMiB = 1U << 20;

constexpr std::uint32_t kSmallestShardSize = kMiB / 2;

/// What the process needs beside the shards that it builds: measured, and rounded up.
std::uint64_t other_memory(std::uint64_t inodes) {
  constexpr std::uint64_t kProgram = 20 * kMiB;
  constexpr std::uint64_t kPerInode = 600;
  return kProgram + kIndexCacheSize + inodes * kPerInode;
}

/// 0 for no cap.
std::uint64_t memory_for_shards(const read::Reader& reader, const SelfIndexJob& job) {
  return job.memory == 0 ? 0 : job.memory - other_memory(reader.generation().inodes);
}

/// A query takes time for each shard, and a build takes memory for each byte of one. The size does not depend on the
/// number of threads, so neither do the index's bytes.
std::uint32_t choose_shard_size(const read::Reader& reader, const SelfIndexJob& job) {
  if (job.shard_size != 0) return job.shard_size;
  std::uint32_t size = job.method == ShardMethod::slp ? 96 * kMiB : 64 * kMiB;
  while (job.memory != 0 && search::shard_memory(job.method, size) > memory_for_shards(reader, job))
    size -= kSmallestShardSize;
  return size;
}

struct Update {
  std::vector<format::CutContent> cuts;
  ShardChanges plan;
};

std::vector<OldShard> read_shards(const read::Reader& reader, const Manifest& manifest, const SelfIndexJob& job) {
  std::vector<OldShard> shards;
  format::PageCache pages;
  for (const format::ShardEntry& entry : manifest.shards) {
    search::Shard shard(reader.file(), job.method, entry, pages);
    shards.push_back({entry, shard.spans()});
    std::ranges::sort(shards.back().spans);
    for (std::size_t page = 0; job.checks_old_shards && page < entry.ref.size / format::kShardPageSize; ++page) {
      pages.at(page * format::kShardPageWords);
    }
  }
  return shards;
}

Update plan_update(const read::Reader& reader, const Manifest& earlier, const SelfIndexJob& job) {
  const std::uint32_t shard_size = choose_shard_size(reader, job);
  std::vector<OldShard> old = read_shards(reader, earlier, job);
  std::vector<Span> indexed;
  for (const OldShard& shard : old) indexed.insert(indexed.end(), shard.spans.begin(), shard.spans.end());
  std::ranges::sort(indexed);
  search::ContentReader contents(reader);
  const search::ContentNames names = search::count_names(reader);
  Update update{cut_contents(contents, names, earlier.cuts, indexed, shard_size)};
  // In the order of the content stream, files of one kind are neighbours, and each segment is decoded once.
  update.plan =
      plan_shard_changes(search::wanted_weights(contents, names, update.cuts), std::move(old), shard_size,
                         [&](const Span& span) { return contents.seek(span.content, span.offset).extent().source; });
  return update;
}

std::uint64_t largest_text(std::span<const NewShard> shards) {
  std::uint64_t largest = 0;
  for (const NewShard& shard : shards) largest = std::max(largest, search::text_size(shard.spans));
  return largest;
}

/// Builds shards side by side, and writes them in order.
class ShardBuilder {
 public:
  ShardBuilder(ArchiveWriter& archive, const read::Reader& reader, const SelfIndexJob& job)
      : archive_(archive), reader_(reader), job_(job) {}
  ShardBuilder(const ShardBuilder&) = delete;
  ShardBuilder& operator=(const ShardBuilder&) = delete;
  ~ShardBuilder() { is_abandoned_ = true; }

  void add(std::span<const NewShard> shards, std::vector<format::ShardEntry>& entries) {
    for (const NewShard& shard : shards) total_ += search::text_size(shard.spans);
    const std::size_t at_once = std::min<std::size_t>(
        shards.size(),
        search::shard_threads(job_.method, largest_text(shards), archive_.threads(), memory_for_shards(reader_, job_)));
    const std::uint64_t first = next_identity();
    for (std::size_t written = 0; written < shards.size(); ++written) {
      for (std::size_t i = written + running_.size(); i < shards.size() && running_.size() < at_once; ++i) {
        start(shards[i], first + i, static_cast<unsigned>(archive_.threads() / at_once));
      }
      archive_.write_listed(format::kShardSection, first + written, await_oldest());
      entries.push_back({first + written, archive_.listed().at({format::kShardSection, first + written}),
                         static_cast<std::uint32_t>(search::text_size(shards[written].spans)), shards[written].weight});
    }
  }

 private:
  std::uint64_t next_identity() const {
    auto entry = archive_.listed().upper_bound({format::kShardSection, UINT64_MAX});
    const bool has_shards = entry != archive_.listed().begin() && (--entry)->first.first == format::kShardSection;
    return has_shards ? entry->first.second + 1 : 0;
  }

  void start(const NewShard& shard, std::uint64_t identity, unsigned threads) {
    running_.push_back(std::async(std::launch::async, [this, &shard, identity, threads] {
      return search::build_shard(reader_, job_.method, shard.spans, identity, threads, [this](std::size_t bytes) {
        if (is_abandoned_) throw Error(ErrorKind::refused, "the self-index is no longer wanted");
        done_ += bytes;
      });
    }));
  }

  std::string await_oldest() {
    constexpr std::chrono::milliseconds kReportEvery(100);
    for (bool is_ready = false; !is_ready;) {
      is_ready = running_.front().wait_for(kReportEvery) == std::future_status::ready;
      if (job_.progress) job_.progress(done_, total_);
    }
    std::string payload = running_.front().get();
    running_.pop_front();
    return payload;
  }

  ArchiveWriter& archive_;
  const read::Reader& reader_;
  const SelfIndexJob& job_;
  std::uint64_t total_ = 0;
  std::atomic<std::uint64_t> done_ = 0;
  std::atomic<bool> is_abandoned_ = false;
  std::deque<std::future<std::string>> running_;  ///< Last, because its destructor waits for the threads.
};

}  // namespace

bool has_self_index(const ArchiveWriter& archive, ShardMethod method) {
  return archive.listed().contains({format::kManifestSection, static_cast<std::uint64_t>(method)});
}

void check_memory(const SelfIndexJob& job, std::uint64_t inodes) {
  const std::uint64_t least = other_memory(inodes) + search::shard_memory(job.method, kSmallestShardSize);
  if (job.memory == 0 || job.memory >= least) return;
  throw Error(ErrorKind::refused,
              fmt::format("a memory cap of {} MiB is too small for the self-index; it needs at least {} MiB",
                          job.memory / kMiB, format::divide_up(least, kMiB)));
}

void write_self_index(ArchiveWriter& archive, const read::Reader& reader, const SelfIndexJob& job) {
  check_memory(job, reader.generation().inodes);
  std::optional<Manifest> earlier;
  std::optional<Update> update;
  try {
    earlier = search::read_manifest(reader, job.method);
    if (earlier) update = plan_update(reader, *earlier, job);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    if (job.warn) job.warn(fmt::format("{}: {}; building the self-index anew", reader.file().path(), error.what()));
  }
  // A span that was cut when there was more memory may be too long for a shard now.
  if (!update || largest_text(update->plan.added) > choose_shard_size(reader, job))
    update = plan_update(reader, {}, job);

  Manifest manifest{reader.trailer().catalog, std::move(update->plan.kept), std::move(update->cuts)};
  ShardBuilder(archive, reader, job).add(update->plan.added, manifest.shards);
  if (manifest == earlier) return;
  const std::string payload = manifest.encode();
  if (payload.size() > format::kMaxManifestSize) {
    throw Error(ErrorKind::refused,
                fmt::format("{}: has too many holes and runs for a self-index", reader.file().path()));
  }
  archive.write_listed(format::kManifestSection, static_cast<std::uint64_t>(job.method), payload);
}

}  // namespace vfarch::packing
