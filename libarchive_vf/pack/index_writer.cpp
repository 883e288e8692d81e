#include "pack/index_writer.h"

#include <algorithm>

#include "io/parallel.h"
#include "pack/plan/pack_plan.h"
#include "search/index/index_facts.h"
#include "search/index/index_sections.h"
#include "vfarch/tooling/indexes.h"
#include "write/upload_output.h"

namespace vfarch {
namespace packing {
namespace {

/// The size of a filter, in percent of its segments' size in the archive.
constexpr std::uint64_t kFilterPercent = 13;

void write_filters(ArchiveWriter& archive, const read::Reader& reader, std::span<const search::PlannedSegment> rest) {
  while (!rest.empty()) {
    const std::span group = rest.first(std::min(rest.size(), format::kMaxFilterSegments));
    rest = rest.subspan(group.size());
    std::uint64_t size = 0;
    for (const search::PlannedSegment& segment : group) size += segment.record.ref.size;
    const auto shape =
        format::FilterShape::for_size(group.back().record.content_end(), group.size(), size * kFilterPercent / 100);
    archive.write_listed(format::kFilterSection, group[0].record.content_offset,
                         format::encode_filter(shape, search::keys_of(reader, group, archive.threads())));
  }
}

void write_seams(ArchiveWriter& archive, const read::Reader& reader, search::SeamCoverage coverage) {
  format::SeamWriter seams;
  const auto flush = [&](std::uint64_t last_content) {
    archive.write_listed(format::kSeamSection, coverage.section_count++, seams.finish(last_content));
  };
  const std::uint64_t last = search::for_each_seam(reader, coverage.last_content, UINT64_MAX, archive.threads(),
                                                   [&](const format::Seam& seam) {
                                                     if (seams.is_full()) flush(seam.content - 1);
                                                     seams.add(seam);
                                                   });
  if (last != coverage.last_content || coverage.section_count == 0) flush(last);
}

void write_gram_filter(ArchiveWriter& archive, const read::Reader& reader) {
  const search::SeamCoverage coverage = search::read_seams(reader, [](const format::Seam&) {});
  const search::SearchPlan plan(reader, search::FileList());
  const std::vector<search::GramFilter> filters = search::read_filters(reader, plan.segments);
  write_filters(archive, reader, std::span(plan.segments).subspan(filters.empty() ? 0 : filters.back().last_segment()));
  write_seams(archive, reader, coverage);
}

}  // namespace

bool has_gram_filter(const ArchiveWriter& archive) { return archive.listed().contains({format::kSeamSection, 0}); }

IndexJobs index_jobs(const ArchiveWriter& archive, const Settings& settings, Reporter& reporter, bool is_last) {
  const auto progress = [&reporter, reported = std::optional<std::uint64_t>()](std::uint64_t done,
                                                                               std::uint64_t total) mutable {
    if (!reported) reporter.expect(total);
    reporter.advance(done - reported.value_or(0));
    reported = done;
  };
  IndexJobs jobs{.gram_filter = settings.extras.search_index || has_gram_filter(archive)};
  for (const format::ShardMethod method : format::kShardMethods) {
    const bool is_asked_for = settings.extras.other_self_index ||
                              (settings.extras.self_index && shard_method(*settings.extras.self_index) == method);
    if (!is_last || !(is_asked_for || has_self_index(archive, method))) continue;
    jobs.self.push_back(
        {.method = method, .memory = settings.encoding.memory, .warn = settings.listeners.warn, .progress = progress});
  }
  return jobs;
}

void update_indexes(ArchiveWriter& archive, const IndexJobs& jobs, bool protect) {
  archive.output().require_readable("the search index");
  const auto reader = read::Reader::open(archive.output().open_for_reading(), {.cache_size = kIndexCacheSize});
  const std::uint64_t size = archive.output().size();
  if (jobs.gram_filter) write_gram_filter(archive, *reader);
  for (const SelfIndexJob& job : jobs.self) write_self_index(archive, *reader, job);
  if (protect) archive.protect();
  if (archive.output().size() != size) archive.end_generation(archive.trailer().catalog);
}

std::uint64_t add_indexes(const std::string& archive_path, const IndexJobs& jobs, unsigned threads,
                          const WarningHandler& warn) {
  refuse_change_of_url(archive_path);
  Archive::open(archive_path);  // Only for its Error, which explains best what is wrong with the path.
  auto output = Output::append(archive_path);
  try {
    const auto base = open_base(*output, warn);
    ArchiveWriter archive(std::move(output), base.get(), io::thread_count(threads), kIndexZstdLevel);
    update_indexes(archive, jobs, true);
    archive.output().commit();
    return archive.output().size() - base->trailer().end();
  } catch (const Error& error) {
    read::rethrow_naming(archive_path, error);
  }
}

}  // namespace packing

std::uint64_t add_search_index(const std::string& archive_path, unsigned threads, const WarningHandler& warn) {
  return packing::add_indexes(archive_path, {.gram_filter = true}, threads, warn);
}

std::uint64_t add_self_index(const std::string& archive_path, const SelfIndexOptions& options) {
  const packing::SelfIndexJob job{.method = packing::shard_method(options.method),
                                  .memory = options.memory,
                                  .checks_old_shards = true,
                                  .warn = options.warn,
                                  .progress = options.progress};
  return packing::add_indexes(archive_path, {.self = {job}}, options.threads, options.warn);
}

}  // namespace vfarch
