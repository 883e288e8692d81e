#include "format/index/search_index.h"
#include "search/self/coverage.h"
#include "vfarch/tooling/indexes.h"

namespace vfarch {
namespace {

std::uint64_t size_in_archive(format::SectionRef ref) { return ref.end() - ref.offset; }

void add_gram_filter(const read::Reader& reader, std::vector<IndexUsage>& indexes) {
  IndexUsage usage{"gram"};
  read::Cursor cursor(reader.sections());
  for (bool more = cursor.seek(0); more; more = cursor.next()) {
    const auto record = cursor.record<format::SectionRecord>();
    if (format::is_of_search_index(record.type)) usage.bytes += size_in_archive(record.ref);
  }
  if (usage.bytes != 0) indexes.push_back(usage);
}

void add_self_index(const read::Reader& reader, format::ShardMethod method, std::vector<IndexUsage>& indexes) {
  const format::SectionRef ref =
      read::find_section(reader.sections(), format::kManifestSection, static_cast<std::uint64_t>(method));
  if (!ref) return;
  IndexUsage usage{method == format::ShardMethod::slp ? "slp" : "esp", size_in_archive(ref), false};
  try {
    const format::Manifest manifest = search::read_manifest(reader, method).value();
    for (const format::ShardEntry& shard : manifest.shards) usage.bytes += size_in_archive(shard.ref);
    usage.is_usable = manifest.catalog == reader.trailer().catalog;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
  }
  indexes.push_back(usage);
}

}  // namespace

std::vector<IndexUsage> index_usage(const Archive& archive) {
  const read::Reader& reader = read::Reader::of(archive);
  std::vector<IndexUsage> indexes;
  reader.naming_errors([&] {
    add_gram_filter(reader, indexes);
    for (const format::ShardMethod method : format::kShardMethods) add_self_index(reader, method, indexes);
  });
  return indexes;
}

}  // namespace vfarch
