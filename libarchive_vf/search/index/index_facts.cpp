// Works out from the content what a search index records, for the writer and for the check alike.
//
// Seams are recorded for each content, so a growing log would have all of its seams recorded again with each version.
// From the first such content on, the index has joins in their place, which versions share. Seams stay in use until
// then, because earlier readers know only those.

#include "search/index/index_facts.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>
#include <unordered_map>
#include <unordered_set>

#include "io/parallel.h"
#include "search/index/index_sections.h"
#include "search/scan/content_finder.h"
#include "search/scan/open_segment.h"

namespace vfarch::search {
namespace {

using format::kSeamReach;

/// The first and the last bytes of a piece: kSeamReach of each, or all that it has.
using Edges = std::array<char, 2 * kSeamReach>;

/// For each slice of each segment, with each segment loaded once.
std::vector<std::vector<Edges>> read_edges(const SearchPlan& plan, unsigned threads) {
  std::vector<std::vector<Edges>> edges(plan.segments.size());
  io::parallel_for(plan.segments.size(), threads, [&](std::size_t number) {
    std::shared_ptr<const read::Segment> segment;
    for (const Slice& slice : plan.segments[number].slices) {
      Edges& found = edges[number].emplace_back();
      if (!slice.joined_before && !slice.joined_after) continue;
      if (!segment) segment = plan.reader.store().load(plan.segments[number].record);
      const std::uint32_t size = std::min<std::uint32_t>(kSeamReach, slice.end - slice.begin);
      segment->read(slice.begin, std::span(found).first(size), nullptr);
      segment->read(slice.end - size, std::span(found).last(size), nullptr);
    }
  });
  return edges;
}

void visit_seams(const SearchPlan& plan, unsigned threads, const std::function<void(const format::Seam&)>& visit) {
  const std::vector<std::vector<Edges>> edges = read_edges(plan, threads);
  const auto has_edges = [](const FilePiece& piece) { return piece.is_range() && piece.extent.length >= kSeamReach; };
  for (const PlannedContent& content : plan.contents) {
    const std::span pieces = plan.pieces_of(content);
    for (std::size_t i = 1; i < pieces.size(); ++i) {
      const FilePiece& before = pieces[i - 1];
      const FilePiece& after = pieces[i];
      const std::uint64_t offset = after.extent.offset;
      Edges bytes{};
      if (has_edges(before) && has_edges(after)) {
        std::copy_n(edges[before.segment][before.slice].begin() + kSeamReach, kSeamReach, bytes.begin());
        std::copy_n(edges[after.segment][after.slice].begin(), kSeamReach, bytes.begin() + kSeamReach);
      } else {
        const std::uint64_t back = std::min<std::uint64_t>(offset, kSeamReach);
        read_pieces(plan.reader, pieces, offset - back, std::span(bytes).subspan(kSeamReach - back));
      }
      visit({content.number, offset, {bytes.data(), bytes.size()}});
    }
  }
}

}  // namespace

std::vector<std::vector<std::uint64_t>> keys_of(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                                unsigned threads) {
  std::vector<std::vector<std::uint64_t>> keys(segments.size());
  io::parallel_for(segments.size(), threads, [&](std::size_t i) {
    OpenSegment segment(reader.store());
    segment.open(segments[i].record);
    const std::span<char> text = segment.decode();
    keys[i] = format::segment_keys({text.data(), text.size()});
  });
  return keys;
}

std::uint64_t for_each_seam(const read::Reader& reader, std::uint64_t after, std::uint64_t last, unsigned threads,
                            const std::function<void(const format::Seam&)>& visit) {
  read::Cursor cursor(reader.catalog().contents);
  bool more = cursor.floor({after}) ? cursor.next() : cursor.seek(0);
  for (std::vector<std::uint64_t> numbers; more && cursor.key().first <= last; numbers.clear()) {
    for (; more && cursor.key().first <= last && numbers.size() < kFilesPerBatch / 2; more = cursor.next())
      numbers.push_back(cursor.key().first);
    visit_seams({reader, numbers}, threads, visit);
    after = numbers.back();
  }
  return after;
}

std::uint64_t last_cheap_content(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                 std::uint64_t after, std::uint64_t indexed) {
  constexpr std::size_t kFewPieces = 16;
  if (reader.generation().number == 1) return UINT64_MAX;
  const auto segment_of = [&](std::uint64_t source) {
    return std::ranges::partition_point(segments,
                                        [&](const PlannedSegment& one) { return one.record.content_end() <= source; });
  };
  std::unordered_set<std::uint64_t> starts;  // Of the contents so far that have many pieces.
  return for_each_content(reader, after, [&](std::uint64_t, std::span<const format::Extent> extents) {
    std::size_t pieces = extents.size();
    for (const format::Extent& extent : extents) {
      if (extent.kind == format::ExtentKind::range)
        pieces += static_cast<std::size_t>(segment_of(extent.source + extent.length - 1) - segment_of(extent.source));
    }
    return pieces <= kFewPieces || (extents[0].source >= indexed && starts.insert(extents[0].source).second);
  });
}

NewContents newest_versions(const read::Reader& reader, std::uint64_t after, std::uint64_t least) {
  NewContents found;
  ContentFinder finder(reader);
  std::unordered_map<std::uint64_t, std::size_t> by_start;  // The place in `numbers` of the last that starts there.
  found.last = for_each_content(reader, after, [&](std::uint64_t number, std::span<const format::Extent> extents) {
    if (extents.empty() || extents[0].kind != format::ExtentKind::range || extents.back().end() < least) return true;
    const auto [entry, is_first] = by_start.try_emplace(extents[0].source, found.numbers.size());
    if (!is_first) {
      const std::span older(finder.extents_of(found.numbers[entry->second], reader.generation().number));
      if (shared_start(older, extents) != older.back().end()) entry->second = found.numbers.size();
    }
    (entry->second == found.numbers.size() ? found.numbers.emplace_back() : found.numbers[entry->second]) = number;
    return true;
  });
  std::ranges::sort(found.numbers);
  return found;
}

std::vector<format::JoinKey> joins_of(const read::Reader& reader, std::span<const std::uint64_t> contents) {
  std::vector<format::JoinKey> joins;
  for (std::size_t first = 0; first < contents.size(); first += kFilesPerBatch) {
    const SearchPlan plan(reader, contents.subspan(first, std::min(kFilesPerBatch, contents.size() - first)));
    for (std::size_t i = 1; i < plan.pieces.size(); ++i) {
      const std::optional<format::JoinKey> key = join_between(plan.pieces[i - 1], plan.pieces[i]);
      if (key && plan.pieces[i].extent.offset != 0) joins.push_back(*key);
    }
  }
  std::ranges::sort(joins);
  joins.erase(std::unique(joins.begin(), joins.end()), joins.end());
  return joins;
}

std::string bytes_of(const read::Reader& reader, std::span<const format::JoinKey> joins) {
  // In the order of the stream, so that each segment is loaded once.
  const auto source_of = [&](std::size_t half) {
    return half % 2 == 0 ? joins[half / 2].first - kSeamReach : joins[half / 2].second;
  };
  std::vector<std::size_t> halves(2 * joins.size());
  std::iota(halves.begin(), halves.end(), 0);
  std::ranges::sort(halves, {}, source_of);
  std::string bytes(halves.size() * kSeamReach, '\0');
  for (const std::size_t half : halves) {
    const std::uint64_t source = source_of(half);
    format::require(source < reader.stream().size() && reader.stream().size() - source >= kSeamReach,
                    "a join of the search index lies outside the content stream");
    reader.stream().read({.length = kSeamReach, .source = source}, 0,
                         std::span(bytes).subspan(half * kSeamReach, kSeamReach));
  }
  return bytes;
}

void verify_index(const read::Reader& reader, unsigned threads) {
  const auto record_of = [](const format::Seam& seam) {
    Edges bytes;
    std::ranges::copy(seam.bytes, bytes.begin());
    return std::tuple(seam.content, seam.offset, bytes);
  };
  std::vector<std::tuple<std::uint64_t, std::uint64_t, Edges>> records;
  const Coverage coverage = read_seams(reader, [&](const format::Seam& seam) { records.push_back(record_of(seam)); });
  format::require(std::ranges::is_sorted(records), "the seams of the search index are out of order");

  for_each_seam(reader, 0, coverage.last_content, threads, [&](const format::Seam& seam) {
    format::require(std::ranges::binary_search(records, record_of(seam)), "the search index lacks a seam");
  });
  std::vector<format::JoinKey> joins;
  std::string joined;
  read_joins(reader, [&](const format::Join& join) {
    joins.push_back(join.key);
    joined += join.bytes;
  });
  format::require(bytes_of(reader, joins) == joined, "a join of the search index has other bytes than the content");

  const SearchPlan plan(reader, FileList());
  for (const GramFilter& filter : read_filters(reader, plan.segments)) {
    const std::span group = std::span(plan.segments).subspan(filter.first_segment, filter.shape.segment_count);
    format::check_filter(
        reader.file().read_section(filter.ref, format::kFilterSection, group[0].record.content_offset, filter.ref.size),
        filter.shape, keys_of(reader, group, threads));
  }
}

}  // namespace vfarch::search
