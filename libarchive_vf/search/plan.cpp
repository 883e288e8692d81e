#include "search/plan.h"

#include <sys/stat.h>

#include <algorithm>
#include <deque>

#include "io/path.h"

namespace vfarch::search {
namespace {

using format::EntryRecord;

/// Lists regular files as Archive::walk() would, but reads no more of the catalog than their content numbers.
class FileLister {
 public:
  FileLister(Plan& plan, const SearchScope& scope) : plan_(plan), scope_(scope), catalog_(plan.reader.catalog()) {}

  void add(std::string_view path, InodeNumber number) {
    path_.clear();
    for (const std::string_view name : io::split_path(path)) path_ = io::join_path(path_, name);
    visit(plan_.reader.inode(catalog_, number));
    // A stack of its own, and no recursion: a tree may be deeper than a thread's stack.
    while (!levels_.empty()) {
      Level& level = levels_.back();
      const std::optional<format::Key> next = level.entries.next_key();
      if (level.is_begun && (!next || next->first != level.directory || !level.entries.next())) {
        levels_.pop_back();
        continue;
      }
      level.is_begun = true;
      const auto entry = level.entries.record<EntryRecord>();
      path_.resize(level.path_size);
      path_.append(path_.empty() ? "" : "/").append(entry.name);
      visit(catalog_.inode_of(entry));
    }
  }

  /// For each file.
  std::vector<std::uint64_t> content_numbers;

 private:
  struct Level {
    read::Cursor entries;
    InodeNumber directory;
    std::size_t path_size;
    bool is_begun;  ///< The cursor stands before the next entry, and not on it.
  };

  void visit(const format::InodeRecord& inode) {
    if (!S_ISREG(inode.mode) && !S_ISDIR(inode.mode)) return;
    if (scope_.filter && !path_.empty() && !scope_.filter(path_, S_ISDIR(inode.mode))) return;
    if (S_ISREG(inode.mode)) {
      plan_.files.push_back({plan_.paths.size(), static_cast<std::uint32_t>(path_.size())});
      plan_.paths += path_;
      content_numbers.push_back(inode.detail);
      return;
    }
    read::Cursor entries(plan_.reader.catalog().entries);
    const bool follows_another = entries.floor({inode.number});
    if (follows_another || (entries.seek(0) && entries.key().first == inode.number)) {
      levels_.push_back({entries, inode.number, path_.size(), follows_another});
    }
  }

  Plan& plan_;
  const SearchScope& scope_;
  read::CatalogCursor catalog_;
  std::deque<Level> levels_;
  std::string path_;
};

}  // namespace

Plan::Plan(const Archive& archive, const SearchScope& scope) : reader(read::Reader::of(archive)) {
  FileLister lister(*this, scope);
  if (scope.paths.empty()) lister.add("", kRootInode);
  for (const std::string& path : scope.paths) lister.add(path, archive.resolve(path).inode);

  std::vector<std::pair<std::uint64_t, std::size_t>> by_content(files.size());
  for (std::size_t i = 0; i < files.size(); ++i) by_content[i] = {lister.content_numbers[i], i};
  std::ranges::stable_sort(by_content, {}, &std::pair<std::uint64_t, std::size_t>::first);
  std::vector<std::uint64_t> numbers;
  for (const auto& [number, file] : by_content) {
    if (numbers.empty() || numbers.back() != number) numbers.push_back(number);
    files[file].content = static_cast<std::uint32_t>(numbers.size() - 1);
  }
  add_contents(numbers);
  for (const PlannedFile& file : files) ++contents[file.content].file_count;
}

Plan::Plan(const read::Reader& archive_reader, std::span<const std::uint64_t> content_numbers)
    : reader(archive_reader) {
  add_contents(content_numbers);
}

Plan Plan::of_file(const Archive& archive, std::string_view path) {
  archive.open_file(path);  // It says what else the path is.
  return {archive, {.paths = {std::string(path)}}};
}

void Plan::add_contents(std::span<const std::uint64_t> numbers) {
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

void Plan::add_extent(format::Extent rest, std::uint64_t file_size) {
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

std::span<const Piece> pieces_from(std::span<const Piece> pieces, std::uint64_t offset) {
  return {std::ranges::partition_point(pieces, [&](const Piece& piece) { return piece.extent.end() <= offset; }),
          pieces.end()};
}

void read_pieces(const read::Reader& reader, std::span<const Piece> pieces, std::uint64_t offset, std::span<char> out) {
  for (const Piece& piece : pieces_from(pieces, offset)) {
    if (out.empty()) return;
    const std::size_t size = std::min<std::uint64_t>(out.size(), piece.extent.end() - offset);
    reader.stream().read(piece.extent, offset - piece.extent.offset, out.first(size));
    offset += size;
    out = out.subspan(size);
  }
}

}  // namespace vfarch::search
