#pragma once

// A search first maps files to segments and back, so that it can scan each segment once, however many files share it.
// Each file's content is cut into *pieces*, none of which crosses the end of an extent or of a segment. Seen from its
// segment, such a piece is a *slice*.

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "format/index/stamps.h"
#include "read/reader.h"
#include "search/scan/file_list.h"

namespace vfarch::search {

/// Bytes [begin, end) of a segment that a file holds.
struct Slice {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;       ///< Above `begin`, and at most the segment's length.
  std::uint32_t content = 0;   ///< In SearchPlan::contents.
  bool joined_before = false;  ///< The file has bytes before these.
  bool joined_after = false;
};

/// A hole, a periodic extent, or the part of a range that lies in one segment.
struct FilePiece {
  format::Extent extent;
  std::uint32_t segment = 0;  ///< For a range: in SearchPlan::segments,
  std::uint32_t slice = 0;    ///< and among that segment's slices.

  bool is_range() const { return extent.kind == format::ExtentKind::range; }
};

struct PlannedSegment {
  format::SegmentRecord record;
  std::vector<Slice> slices;  ///< In the order of the contents. They may overlap.
  bool is_ruled_out = false;  ///< The search index shows that no occurrence has a byte in it.
};

struct PlannedContent {
  std::uint64_t number = 0;
  std::size_t first_piece = 0;  ///< Its pieces follow each other from offset 0 without a gap, and none is empty.
  std::size_t piece_count = 0;
  std::uint64_t file_count = 0;  ///< Of the plan's files that have it.
};

/// The part of a file in which lines may be selected, where a window of time or following a log limits that.
struct FilePart {
  /// Whole lines: bytes [begin, end) of the file's text.
  struct Range {
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
    std::optional<std::uint64_t> newlines_before;  ///< If the index has told it.
  };

  /// The first range that ends after `offset`, or null.
  const Range* range_from(std::uint64_t offset) const;

  /// Whether a range has one of the bytes [begin, end).
  bool meets(std::uint64_t begin, std::uint64_t end) const;

  std::vector<Range> ranges;              ///< In order, and none touches the next.
  std::optional<format::StampForm> form;  ///< Of its times, if the index has told it.
  std::uint64_t new_from = 0;             ///< An earlier search has dealt with the lines before it.
  bool may_grow = false;                  ///< A last line that has not ended is left for a later search.
};

/// The files of a search, and where their bytes are.
struct SearchPlan : FileList {
  /// All files of the scope, however many they are.
  SearchPlan(const Archive& archive, const SearchScope& scope);
  SearchPlan(const read::Reader& archive_reader, FileList list);

  /// No files, and these contents, whose numbers rise.
  SearchPlan(const read::Reader& archive_reader, std::span<const std::uint64_t> content_numbers);

  /// One regular file, or an Error.
  static SearchPlan of_file(const Archive& archive, std::string_view path);

  std::span<const FilePiece> pieces_of(const PlannedContent& content) const {
    return std::span(pieces).subspan(content.first_piece, content.piece_count);
  }
  std::span<const FilePiece> pieces_of(const PlannedFile& file) const { return pieces_of(contents[file.content]); }

  void limit(PlannedFile& file, FilePart part);
  const FilePart* part_of(const PlannedFile& file) const { return file.part == 0 ? nullptr : &parts[file.part - 1]; }

  /// Whether the piece lies wholly outside the file's part.
  bool skips(const PlannedFile& file, const FilePiece& piece) const {
    return file.part != 0 && !part_of(file)->meets(piece.extent.offset, piece.extent.end());
  }

  const read::Reader& reader;
  std::vector<FilePart> parts;
  std::vector<PlannedContent> contents;  ///< Each once, by number.
  std::vector<FilePiece> pieces;
  std::vector<PlannedSegment> segments;  ///< All of the generation's.
  bool has_dropped_contents = false;     ///< Some are not in the open generation's tables, nor therefore in its index.

 private:
  void add_segments(std::size_t content_count);
  void add_content(std::uint64_t number, std::span<const format::Extent> extents);
  void add_extent(format::Extent rest, std::uint64_t file_size);
};

/// The size of the file that `pieces` make up.
inline std::uint64_t size_of(std::span<const FilePiece> pieces) {
  return pieces.empty() ? 0 : pieces.back().extent.end();
}

/// The pieces from the one that holds `offset` on.
std::span<const FilePiece> pieces_from(std::span<const FilePiece> pieces, std::uint64_t offset);

/// Fills `out` from `offset` in that file, through the reader's cache.
void read_pieces(const read::Reader& reader, std::span<const FilePiece> pieces, std::uint64_t offset,
                 std::span<char> out);

}  // namespace vfarch::search
