#pragma once

// What a self-index must hold to be true to a catalog. Each content is made of spans, and an occurrence in a span must
// count once for every path that leads to a content that has the span.

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "format/index/self_index.h"
#include "search/self/shard_text.h"

namespace vfarch::search {

/// How often the occurrences in each span count.
using SpanWeights = std::map<format::Span, std::int64_t>;

/// The number of paths that lead to each content, but for the empty one.
using ContentNames = std::map<std::uint64_t, std::int64_t>;

ContentNames count_names(const read::Reader& reader);

/// The manifest that the open generation lists, if any. It may describe an earlier catalog.
std::optional<format::Manifest> read_manifest(const read::Reader& reader, format::ShardMethod method);

/// `cuts` lists the contents that are not a single span.
SpanWeights wanted_weights(ContentReader& contents, const ContentNames& names,
                           std::span<const format::CutContent> cuts);

/// A stretch of a cut content: a span, or an extent that lies between spans.
struct CutPart {
  std::uint64_t offset = 0;
  std::uint64_t end = 0;
  std::optional<format::Extent> gap;
};

/// The parts of a cut content in order, checked to make it up.
std::vector<CutPart> parts_of(ContentReader& contents, const format::CutContent& cut);

/// Whether `content` has the bytes of `span` at the span's offset, because both have them from the same source.
bool shares_span(ContentReader& contents, std::uint64_t content, const format::Span& span);

/// Throws a damaged Error unless each self-index of the open generation is true to its files. One that describes an
/// earlier catalog is left alone. `verified` has the offsets of shards that need no second look, and gains the others.
void verify_self_indexes(const read::Reader& reader, unsigned threads, std::set<std::uint64_t>& verified);

}  // namespace vfarch::search
