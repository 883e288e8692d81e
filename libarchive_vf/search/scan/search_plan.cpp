#include "search/scan/search_plan.h"

#include <sys/stat.h>

#include <algorithm>

#include "read/tree_walk.h"

namespace vfarch::search {

SearchPlan::SearchPlan(const Archive& archive, const SearchScope& scope) : reader(read::Reader::of(archive)) {
  std::vector<std::uint64_t> content_numbers;
  const auto add_file = [&](const std::string& path, const format::InodeRecord& inode) {
    if (!S_ISREG(inode.mode) && !S_ISDIR(inode.mode)) return false;
    if (scope.filter && !path.empty() && !scope.filter(path, S_ISDIR(inode.mode))) return false;
    if (S_ISREG(inode.mode)) {
      files.push_back({paths.size(), static_cast<std::uint32_t>(path.size())});
      paths += path;
      content_numbers.push_back(inode.detail);
    }
    return true;
  };
  read::TreeWalk tree(reader.catalog());
  if (scope.paths.empty()) tree.walk("", reader.inode(tree.cursor(), kRootInode), add_file);
  for (const std::string& path : scope.paths) {
    tree.walk(path, reader.inode(tree.cursor(), archive.resolve(path).inode), add_file);
  }

  std::vector<std::pair<std::uint64_t, std::size_t>> by_content(files.size());
  for (std::size_t i = 0; i < files.size(); ++i) by_content[i] = {content_numbers[i], i};
  std::ranges::stable_sort(by_content, {}, &std::pair<std::uint64_t, std::size_t>::first);
  std::vector<std::uint64_t> numbers;
  for (const auto& [number, file] : by_content) {
    if (numbers.empty() || numbers.back() != number) numbers.push_back(number);
    files[file].content = static_cast<std::uint32_t>(numbers.size() - 1);
  }
  add_contents(numbers);
  for (const PlannedFile& file : files) ++contents[file.content].file_count;
}

SearchPlan::SearchPlan(const read::Reader& archive_reader, std::span<const std::uint64_t> content_numbers)
    : reader(archive_reader) {
  add_contents(content_numbers);
}

SearchPlan SearchPlan::of_file(const Archive& archive, std::string_view path) {
  archive.open_file(path);  // Only for its Error, if the path is no regular file.
  return {archive, {.paths = {std::string(path)}}};
}

void SearchPlan::add_contents(std::span<const std::uint64_t> numbers) {
  for (const format::SegmentRecord& record : reader.stream().segments()) segments.push_back({record});
  read::CatalogCursor catalog(reader.catalog());
  std::optional<read::ExtentCursor> extents;
  contents.reserve(numbers.size());
  pieces.reserve(2 * numbers.size() + segments.size());
  for (const std::uint64_t number : numbers) {
    const format::ContentRecord content = catalog.content(number);
    const std::size_t first_piece = pieces.size();
    if (content.size != 0) {
      if (extents) {
        extents->move_to(content, 0);
      } else {
        extents.emplace(reader.catalog(), content, 0);
      }
      do {
        add_extent(extents->extent(), content.size);
      } while (extents->next());
    }
    contents.push_back({number, first_piece, pieces.size() - first_piece});
  }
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
