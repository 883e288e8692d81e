#include "search/self/coverage.h"

#include <sys/stat.h>

#include <algorithm>
#include <tuple>

#include "io/parallel.h"
#include "read/catalog/tree_walk.h"
#include "search/self/shard.h"

namespace vfarch::search {
namespace {

using format::Span;

constexpr std::string_view kUntrueManifest = "the manifest of the self-index is not true to the catalog";

/// Where the byte at `offset` in the file comes from, and how those after it follow.
std::tuple<format::ExtentKind, std::uint64_t, std::uint32_t, std::uint64_t> origin(const format::Extent& extent,
                                                                                   std::uint64_t offset) {
  const std::uint64_t into = offset - extent.offset;
  if (extent.kind == format::ExtentKind::range) return {extent.kind, extent.source + into, 0, 0};
  return {extent.kind, extent.source, extent.period, extent.period == 0 ? 0 : into % extent.period};
}

void verify_manifest(const read::Reader& reader, format::ShardMethod method, const format::Manifest& manifest) {
  ContentReader contents(reader);
  const ContentNames names = count_names(reader);
  for (const format::CutContent& cut : manifest.cuts) {
    format::require(names.contains(cut.content) && names.at(cut.content) == cut.names, kUntrueManifest);
    parts_of(contents, cut);
    for (const Span& span : cut.spans) format::require(shares_span(contents, cut.content, span), kUntrueManifest);
  }
  SpanWeights missing = wanted_weights(contents, names, manifest.cuts);
  format::PageCache pages;
  for (const format::ShardEntry& entry : manifest.shards) {
    for (const Span& span : Shard(reader.file(), method, entry, pages).spans()) {
      format::require(!__builtin_sub_overflow(missing[span], entry.weight, &missing[span]), kUntrueManifest);
    }
  }
  format::require(std::ranges::all_of(missing, [](const auto& entry) { return entry.second == 0; }), kUntrueManifest);
}

}  // namespace

ContentNames count_names(const read::Reader& reader) {
  ContentNames names;
  read::TreeWalk tree(reader.catalog());
  tree.walk("", reader.inode(tree.cursor(), kRootInode), [&](const std::string&, const format::InodeRecord& inode) {
    if (S_ISREG(inode.mode) && inode.detail != 0) ++names[inode.detail];
    return true;
  });
  return names;
}

std::optional<format::Manifest> read_manifest(const read::Reader& reader, format::ShardMethod method) {
  const auto identity = static_cast<std::uint64_t>(method);
  const format::SectionRef ref = read::find_section(reader.sections(), format::kManifestSection, identity);
  if (!ref) return std::nullopt;
  return format::Manifest::decode(
      reader.file().read_section(ref, format::kManifestSection, identity, format::kMaxManifestSize));
}

SpanWeights wanted_weights(ContentReader& contents, const ContentNames& names,
                           std::span<const format::CutContent> cuts) {
  SpanWeights weights;
  for (const auto& [content, count] : names) {
    if (!cuts.empty() && cuts[0].content == content) {
      for (const Span& span : cuts[0].spans) weights[span] += count;
      cuts = cuts.subspan(1);
      continue;
    }
    const std::uint64_t size = contents.size_of(content);
    format::require(size < format::kMaxShardText, kUntrueManifest);
    weights[{content, 0, static_cast<std::uint32_t>(size)}] += count;
  }
  return weights;
}

std::vector<CutPart> parts_of(ContentReader& contents, const format::CutContent& cut) {
  std::vector<CutPart> parts;
  std::uint64_t done = 0;
  const auto add_gaps = [&](std::uint64_t end) {
    for (; done < end; done = parts.back().end) {
      const format::Extent& extent = contents.seek(cut.content, done).extent();
      format::require(extent.kind != format::ExtentKind::range && extent.offset == done, kUntrueManifest);
      parts.push_back({done, extent.end(), extent});
    }
    format::require(done == end, kUntrueManifest);
  };
  for (const Span& span : cut.spans) {
    add_gaps(span.offset);
    parts.push_back({span.offset, done = span.end()});
  }
  add_gaps(contents.size_of(cut.content));
  return parts;
}

bool shares_span(ContentReader& contents, std::uint64_t content, const Span& span) {
  if (span.end() > contents.size_of(content)) return false;
  for (std::uint64_t offset = span.offset; content != span.content && offset < span.end();) {
    const format::Extent own = contents.seek(content, offset).extent();
    const format::Extent other = contents.seek(span.content, offset).extent();
    if (origin(own, offset) != origin(other, offset)) return false;
    offset = std::min(own.end(), other.end());
  }
  return true;
}

void verify_self_indexes(const read::Reader& reader, unsigned threads, std::set<std::uint64_t>& verified) {
  for (const format::ShardMethod method : format::kShardMethods) {
    const std::optional<format::Manifest> manifest = read_manifest(reader, method);
    if (!manifest || manifest->catalog != reader.trailer().catalog) continue;
    verify_manifest(reader, method, *manifest);
    std::vector<format::ShardEntry> shards = manifest->shards;
    std::erase_if(shards, [&](const format::ShardEntry& entry) { return !verified.insert(entry.ref.offset).second; });
    if (shards.empty()) continue;
    const std::uint32_t largest = std::ranges::max(shards, {}, &format::ShardEntry::text_size).text_size;
    io::parallel_for(shards.size(), shard_threads(method, largest, threads, 0),
                     [&](std::size_t i) { verify_shard(reader, method, shards[i]); });
  }
}

}  // namespace vfarch::search
