#include "search/scan/search_plan.h"

#include <algorithm>
#include <utility>

#include "search/scan/content_finder.h"

namespace vfarch::search {

const FilePart::Range* FilePart::range_from(std::uint64_t offset) const {
  const auto range = std::ranges::upper_bound(ranges, offset, {}, &Range::end);
  return range != ranges.end() ? &*range : nullptr;
}

bool FilePart::meets(std::uint64_t begin, std::uint64_t end) const {
  const Range* const range = range_from(begin);
  return range != nullptr && range->begin < end;
}

SearchPlan::SearchPlan(const Archive& archive, const SearchScope& scope)
    : SearchPlan(read::Reader::of(archive), FileLister(archive, scope, {}).next(SIZE_MAX)) {}

SearchPlan::SearchPlan(const read::Reader& archive_reader, FileList list)
    : FileList(std::move(list)), reader(archive_reader) {
  std::vector<std::pair<std::uint64_t, std::size_t>> by_content(files.size());
  for (std::size_t i = 0; i < files.size(); ++i) by_content[i] = {files[i].content_number, i};
  std::ranges::stable_sort(by_content, {}, &std::pair<std::uint64_t, std::size_t>::first);
  add_segments(files.size());
  ContentFinder finder(reader);
  for (const auto& [number, file] : by_content) {
    if (contents.empty() || contents.back().number != number) {
      add_content(number, finder.extents_of(number, files[file].generations.last));
    }
    files[file].content = static_cast<std::uint32_t>(contents.size() - 1);
    ++contents.back().file_count;
  }
  has_dropped_contents = finder.has_asked_another_catalog();
}

SearchPlan::SearchPlan(const read::Reader& archive_reader, std::span<const std::uint64_t> content_numbers)
    : reader(archive_reader) {
  add_segments(content_numbers.size());
  ContentFinder finder(reader);
  for (const std::uint64_t number : content_numbers)
    add_content(number, finder.extents_of(number, reader.generation().number));
}

SearchPlan SearchPlan::of_file(const Archive& archive, std::string_view path) {
  archive.open_file(path);  // Only for its Error, if the path is no regular file.
  return {archive, {.paths = {std::string(path)}}};
}

void SearchPlan::limit(PlannedFile& file, FilePart part) {
  parts.push_back(std::move(part));
  file.part = static_cast<std::uint32_t>(parts.size());
}

void SearchPlan::add_segments(std::size_t content_count) {
  for (const format::SegmentRecord& record : reader.stream().segments()) segments.push_back({record});
  contents.reserve(content_count);
  pieces.reserve(2 * content_count + segments.size());
}

void SearchPlan::add_content(std::uint64_t number, std::span<const format::Extent> extents) {
  const std::size_t first_piece = pieces.size();
  for (const format::Extent& extent : extents) add_extent(extent, extents.back().end());
  contents.push_back({number, first_piece, pieces.size() - first_piece});
}

void SearchPlan::add_extent(format::Extent rest, std::uint64_t file_size) {
  if (rest.kind != format::ExtentKind::range) return pieces.push_back({rest});
  auto segment = std::ranges::partition_point(
      segments, [&](const PlannedSegment& one) { return one.record.content_end() <= rest.source; });
  for (; rest.length != 0; ++segment) {
    format::Extent part = rest;
    part.length = std::min(rest.length, segment->record.content_end() - rest.source);
    pieces.push_back({part, static_cast<std::uint32_t>(segment - segments.begin()),
                      static_cast<std::uint32_t>(segment->slices.size())});
    const auto begin = static_cast<std::uint32_t>(part.source - segment->record.content_offset);
    segment->slices.push_back({begin, begin + static_cast<std::uint32_t>(part.length),
                               static_cast<std::uint32_t>(contents.size()), part.offset != 0, part.end() != file_size});
    rest.offset += part.length;
    rest.source += part.length;
    rest.length -= part.length;
  }
}

std::span<const FilePiece> pieces_from(std::span<const FilePiece> pieces, std::uint64_t offset) {
  return {std::ranges::partition_point(pieces, [&](const FilePiece& piece) { return piece.extent.end() <= offset; }),
          pieces.end()};
}

void read_pieces(const read::Reader& reader, std::span<const FilePiece> pieces, std::uint64_t offset,
                 std::span<char> out) {
  for (const FilePiece& piece : pieces_from(pieces, offset)) {
    if (out.empty()) return;
    const std::size_t size = std::min<std::uint64_t>(out.size(), piece.extent.end() - offset);
    reader.stream().read(piece.extent, offset - piece.extent.offset, out.first(size));
    offset += size;
    out = out.subspan(size);
  }
}

}  // namespace vfarch::search
