// Adds to an archive what its indexes lack. They are made from the finished generation, which is read back, and only
// gain sections, so an update costs about as much as what is new.

#include "pack/index_writer.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include "io/parallel.h"
#include "pack/plan/pack_plan.h"
#include "search/index/index_facts.h"
#include "search/index/index_sections.h"
#include "search/time/time_facts.h"
#include "vfarch/tooling/encryption.h"
#include "vfarch/tooling/indexes.h"
#include "vfarch/tooling/remote.h"
#include "write/keyed_output.h"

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

/// Those of the contents up to `last`. Returns the last that they cover.
std::uint64_t write_seams(ArchiveWriter& archive, const read::Reader& reader, search::Coverage coverage,
                          std::uint64_t last) {
  format::SeamWriter seams;
  const auto flush = [&](std::uint64_t last_content) {
    archive.write_listed(format::kSeamSection, coverage.section_count++, seams.finish(last_content));
  };
  last = search::for_each_seam(reader, coverage.last_content, last, archive.threads(), [&](const format::Seam& seam) {
    if (seams.is_full()) flush(seam.content - 1);
    seams.add(seam);
  });
  if (last != coverage.last_content || coverage.section_count == 0) flush(last);
  return last;
}

/// Those that are new in the contents after `after`. `known` are sorted.
void write_joins(ArchiveWriter& archive, const read::Reader& reader, std::span<const format::JoinKey> known,
                 std::uint64_t identity, std::uint64_t after) {
  const search::NewContents contents = search::newest_versions(reader, after, 2 * format::kSeamReach);
  if (contents.last == after) return;
  std::vector<format::JoinKey> keys;
  std::ranges::set_difference(search::joins_of(reader, contents.numbers), known, std::back_inserter(keys));
  const std::string bytes = search::bytes_of(reader, keys);
  std::vector<format::Join> joins;
  for (std::string_view rest = bytes; const format::JoinKey& key : keys) {
    if (joins.size() == format::kMaxJoins)
      archive.write_listed(format::kJoinSection, identity++, format::encode_joins(std::exchange(joins, {}), after));
    joins.push_back({key, rest.substr(0, 2 * format::kSeamReach)});
    rest.remove_prefix(2 * format::kSeamReach);
  }
  archive.write_listed(format::kJoinSection, identity, format::encode_joins(joins, contents.last));
}

void write_times(ArchiveWriter& archive, const read::Reader& reader, search::TimeRecords& old) {
  // A search reads every section, so a small one is written again with the new records after its own.
  constexpr std::uint32_t kSmallSection = 512;
  format::TimeWriter times;
  std::uint64_t identity = old.coverage().section_count;
  const auto last = archive.listed().find({format::kTimeSection, identity - 1});
  if (last != archive.listed().end() && last->second.size < kSmallSection) {
    std::vector<format::TimeRecord> records;
    format::decode_times(reader.file().read_section(last->second, format::kTimeSection, --identity, kSmallSection),
                         records);
    for (const format::TimeRecord& record : records) times.add(record);
  }
  const search::TimesUpdate update =
      search::find_new_times(reader, old, archive.threads(), [&](const format::TimeRecord& record) {
        if (times.is_full())
          archive.write_listed(format::kTimeSection, identity++, times.finish(old.coverage().last_content));
        times.add(record);
      });
  if (update.took_work) archive.write_listed(format::kTimeSection, identity, times.finish(update.last_content));
}

void write_gram_filter(ArchiveWriter& archive, const read::Reader& reader) {
  std::vector<format::JoinKey> known;
  const search::Coverage seams = search::read_seams(reader, [](const format::Seam&) {});
  const search::Coverage joins =
      search::read_joins(reader, [&](const format::Join& join) { known.push_back(join.key); });
  std::ranges::sort(known);
  search::TimeRecords times(reader);
  const search::SearchPlan plan(reader, search::FileList());
  const std::vector<search::GramFilter> filters = search::read_filters(reader, plan.segments);
  write_filters(archive, reader, std::span(plan.segments).subspan(filters.empty() ? 0 : filters.back().last_segment()));
  const std::uint64_t last = joins.section_count != 0
                                 ? 0
                                 : search::last_cheap_content(reader, plan.segments, seams.last_content,
                                                              filters.empty() ? 0 : filters.back().shape.content_end);
  write_joins(archive, reader, known, joins.section_count,
              std::max(write_seams(archive, reader, seams, last), joins.last_content));
  write_times(archive, reader, times);
}

}  // namespace

bool has_gram_filter(const ArchiveWriter& archive) { return archive.listed().contains({format::kSeamSection, 0}); }

bool index_is_due(const ArchiveWriter& archive) {
  constexpr std::uint64_t kLeastText = 8U << 20;
  constexpr std::uint64_t kLeastWritten = 256U << 10;  // A few hundred small checkpoints, each with a segment.
  constexpr std::uint64_t kShare = 512;
  std::uint64_t text = 0;
  std::uint64_t written = 0;
  auto last = archive.listed().upper_bound({format::kFilterSection, UINT64_MAX});
  if (last != archive.listed().begin() && (--last)->first.first == format::kFilterSection) {
    written = last->second.end();
    std::array<char, format::kFrameSize + format::kFilterHeaderSize> buffer;
    try {
      const auto header =
          archive.written().read_start(last->second, format::kFilterSection, last->first.second, buffer);
      text = format::FilterShape::decode(header, last->second.size).content_end;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damaged) throw;
      return false;  // The update at the stream's end meets it, and says so.
    }
  }
  return archive.content_size() >= text + std::max(kLeastText, text / kShare) ||
         archive.trailer().end() >= written + std::max(kLeastWritten, written / kShare);
}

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
                          const WarningHandler& warn, const Keys& given) {
  const Keys keys = with_ring(given);
  // Only for its Error, which explains best what is wrong with the path.
  if (!is_url(archive_path)) Archive::open(archive_path, {.keys = keys});
  auto output = append_with_keys(Output::append(archive_path), keys, warn);
  try {
    const auto base = open_base(*output, warn);
    ArchiveWriter archive(std::move(output), base.get(), io::thread_count(threads), kIndexZstdLevel);
    update_indexes(archive, jobs, true);
    archive.output().commit();
    return archive.stored_size() - archive.output().stored_size(base->trailer().end());
  } catch (const Error& error) {
    read::rethrow_naming(archive_path, error);
  }
}

}  // namespace packing

std::uint64_t add_search_index(const std::string& archive_path, unsigned threads, const WarningHandler& warn) {
  return add_search_index(archive_path, threads, warn, {});
}

std::uint64_t add_search_index(const std::string& archive_path, unsigned threads, const WarningHandler& warn,
                               const Keys& keys) {
  return packing::add_indexes(archive_path, {.gram_filter = true}, threads, warn, keys);
}

std::uint64_t add_self_index(const std::string& archive_path, const SelfIndexOptions& options) {
  const packing::SelfIndexJob job{.method = packing::shard_method(options.method),
                                  .memory = options.memory,
                                  .checks_old_shards = true,
                                  .warn = options.warn,
                                  .progress = options.progress};
  return packing::add_indexes(archive_path, {.self = {job}}, options.threads, options.warn, options.keys);
}

}  // namespace vfarch
