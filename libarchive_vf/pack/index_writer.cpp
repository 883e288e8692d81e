#include "pack/index_writer.h"

#include <algorithm>

#include "io/parallel.h"
#include "pack/plan/pack_plan.h"
#include "search/index/index_facts.h"
#include "search/index/index_sections.h"

namespace vfarch {
namespace packing {
namespace {

/// The size of a filter, in percent of its segments' size in the archive.
constexpr std::uint64_t kFilterPercent = 13;

/// For the catalog, and for the segments of seams that reach past a short piece.
constexpr std::uint64_t kCacheSize = 16U << 20;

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

void write_seams(ArchiveWriter& archive, const search::SearchPlan& plan, search::SeamCoverage coverage) {
  format::SeamWriter seams;
  const auto flush = [&](std::uint64_t last_content) {
    archive.write_listed(format::kSeamSection, coverage.section_count++, seams.finish(last_content));
  };
  search::for_each_seam(plan, archive.threads(), [&](const format::Seam& seam) {
    if (seams.is_full()) flush(seam.content - 1);
    seams.add(seam);
  });
  flush(plan.contents.empty() ? coverage.last_content : plan.contents.back().number);
}

}  // namespace

bool has_index(const ArchiveWriter& archive) { return archive.listed().contains({format::kSeamSection, 0}); }

void update_index(ArchiveWriter& archive, bool protect) {
  archive.output().require_readable("the search index");
  const auto reader = read::Reader::open(archive.output().open_for_reading(), {.cache_size = kCacheSize});
  const search::SeamCoverage coverage = search::read_seams(*reader, [](const format::Seam&) {});
  const search::SearchPlan plan(*reader, search::contents_after(*reader, coverage.last_content));
  const std::vector<search::GramFilter> filters = search::read_filters(*reader, plan.segments);
  const std::uint64_t size = archive.output().size();
  write_filters(archive, *reader,
                std::span(plan.segments).subspan(filters.empty() ? 0 : filters.back().last_segment()));
  if (!plan.contents.empty() || coverage.section_count == 0) write_seams(archive, plan, coverage);
  if (protect) archive.protect();
  if (archive.output().size() != size) archive.end_generation(archive.trailer().catalog);
}

}  // namespace packing

std::uint64_t add_search_index(const std::string& archive_path, unsigned threads, const WarningHandler& warn) {
  Archive::open(archive_path);  // Only for its Error, which explains best what is wrong with the path.
  auto output = packing::Output::append(archive_path);
  try {
    const auto base = packing::open_base(*output, warn);
    packing::ArchiveWriter archive(std::move(output), base.get(), io::thread_count(threads), packing::kIndexZstdLevel);
    packing::update_index(archive, true);
    archive.output().commit();
    return archive.output().size() - base->trailer().end();
  } catch (const Error& error) {
    read::rethrow_naming(archive_path, error);
  }
}

}  // namespace vfarch
