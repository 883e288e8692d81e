// Most contents are one span. A content is cut where it is larger than a shard, around long holes and runs, which are
// not worth indexing, and where it can take over a span of another content. The last is what keeps an append cheap when
// a large file has only grown: the new content shares the old one's spans, and only its tail is new.

#include "pack/self/span_cutter.h"

#include <algorithm>
#include <map>

namespace vfarch::packing {
namespace {

using format::Span;

// Every cut costs every query a read of the archive, and a periodic extent a read of its whole pattern.

/// Holes and runs up to this length, or with up to so many periods, are indexed as plain bytes.
constexpr std::uint64_t kLongestIndexedRun = 64U << 10;
constexpr std::uint64_t kMostIndexedPeriods = 64;

/// A span of the first length is always shared. A shorter one, down to the second, only while it is so many times as
/// long as what follows it. So a growing file has few spans, and an append mostly indexes again just the shortest.
constexpr std::uint32_t kLongSpan = 1U << 20;
constexpr std::uint32_t kShortestSharedSpan = 32U << 10;
constexpr std::uint64_t kTimesTheRest = 2;

bool is_gap(const format::Extent& extent) {
  return extent.kind != format::ExtentKind::range &&
         extent.length > std::max(kLongestIndexedRun, kMostIndexedPeriods * extent.period);
}

class SpanCutter {
 public:
  SpanCutter(search::ContentReader& contents, std::span<const Span> indexed, std::uint32_t shard_size)
      : contents_(contents), longest_(shard_size - 1) {
    for (const Span& span : indexed) {
      if (span.length >= kShortestSharedSpan) shareable_.emplace(start_of(span.content, span.offset), span);
    }
  }

  std::vector<Span> cut(std::uint64_t content, std::uint64_t size) {
    std::vector<Span> spans;
    for (std::uint64_t offset = 0; offset < size;) {
      if (const format::Extent extent = contents_.seek(content, offset).extent();
          is_gap(extent) && extent.offset == offset) {
        offset = extent.end();
        continue;
      }
      spans.push_back(find_shared(content, offset).value_or(new_span(content, offset)));
      offset = spans.back().end();
    }
    return spans;
  }

 private:
  /// Equal for two spans that start alike: the offset, and the place in the content stream that its byte comes from.
  using Start = std::pair<std::uint64_t, std::uint64_t>;

  Start start_of(std::uint64_t content, std::uint64_t offset) {
    const format::Extent& extent = contents_.seek(content, offset).extent();
    return {offset, extent.source + (extent.kind == format::ExtentKind::range ? offset - extent.offset : 0)};
  }

  std::optional<Span> find_shared(std::uint64_t content, std::uint64_t offset) {
    std::optional<Span> best;
    for (auto [entry, end] = shareable_.equal_range(start_of(content, offset)); entry != end; ++entry) {
      const Span& span = entry->second;
      if (span.length < kLongSpan && contents_.size_of(content) > span.end() + span.length / kTimesTheRest) continue;
      if ((best && span.length <= best->length) || !search::shares_span(contents_, content, span)) continue;
      // The rest of a gap in which the span ended would be neither a span nor a whole extent.
      const format::Extent& last = contents_.seek(content, span.end() - 1).extent();
      if (!is_gap(last) || last.end() == span.end()) best = span;
    }
    return best;
  }

  Span new_span(std::uint64_t content, std::uint64_t offset) {
    read::ExtentCursor& extents = contents_.seek(content, offset);
    std::uint64_t end = extents.extent().end();
    while (end - offset < longest_ && extents.next() && !is_gap(extents.extent())) end = extents.extent().end();
    return {content, offset, static_cast<std::uint32_t>(std::min(end - offset, longest_))};
  }

  search::ContentReader& contents_;
  std::uint64_t longest_;
  std::multimap<Start, Span> shareable_;
};

}  // namespace

std::vector<format::CutContent> cut_contents(search::ContentReader& contents, const search::ContentNames& names,
                                             std::span<const format::CutContent> earlier, std::span<const Span> indexed,
                                             std::uint32_t shard_size) {
  SpanCutter cutter(contents, indexed, shard_size);
  std::vector<format::CutContent> cuts;
  for (const auto& [content, count] : names) {
    const auto before = std::ranges::lower_bound(earlier, content, {}, &format::CutContent::content);
    if (before != earlier.end() && before->content == content) {
      cuts.push_back({content, count, before->spans});
      continue;
    }
    const std::uint64_t size = contents.size_of(content);
    const Span whole{content, 0, static_cast<std::uint32_t>(size)};
    if (whole.length == size && std::ranges::binary_search(indexed, whole)) continue;
    std::vector<Span> spans = cutter.cut(content, size);
    if (whole.length != size || spans != std::vector{whole}) cuts.push_back({content, count, std::move(spans)});
  }
  return cuts;
}

}  // namespace vfarch::packing
