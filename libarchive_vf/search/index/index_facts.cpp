#include "search/index/index_facts.h"

#include <algorithm>
#include <array>
#include <tuple>

#include "io/parallel.h"
#include "search/index/index_sections.h"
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

void verify_index(const read::Reader& reader, unsigned threads) {
  const auto record_of = [](const format::Seam& seam) {
    Edges bytes;
    std::ranges::copy(seam.bytes, bytes.begin());
    return std::tuple(seam.content, seam.offset, bytes);
  };
  std::vector<std::tuple<std::uint64_t, std::uint64_t, Edges>> records;
  const SeamCoverage coverage =
      read_seams(reader, [&](const format::Seam& seam) { records.push_back(record_of(seam)); });
  format::require(std::ranges::is_sorted(records), "the seams of the search index are out of order");

  for_each_seam(reader, 0, coverage.last_content, threads, [&](const format::Seam& seam) {
    format::require(std::ranges::binary_search(records, record_of(seam)), "the search index lacks a seam");
  });
  const SearchPlan plan(reader, FileList());
  for (const GramFilter& filter : read_filters(reader, plan.segments)) {
    const std::span group = std::span(plan.segments).subspan(filter.first_segment, filter.shape.segment_count);
    format::check_filter(
        reader.file().read_section(filter.ref, format::kFilterSection, group[0].record.content_offset, filter.ref.size),
        filter.shape, keys_of(reader, group, threads));
  }
}

}  // namespace vfarch::search
