#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "search/scan/search_plan.h"

namespace vfarch::search {

// A *window* is a string of a fixed size at some offset of a file: a q-gram, or a possible occurrence. Most lie inside
// one piece of the file, and are found with its segment. This file is for the others: windows that cross from one piece
// into the next, and windows in holes and runs.

/// The bytes of a piece that a crossing window can reach: its first and its last (window size - 1) bytes, or all of a
/// shorter piece.
struct PieceEdges {
  std::string head;
  std::string tail;

  /// Reads those sides that the file joins to other bytes.
  static PieceEdges of(const read::Segment& segment, const Slice& slice, std::size_t window);
  static PieceEdges of(const read::Reader& reader, const format::Extent& extent, std::size_t window);
};

/// Finds the windows that cross into each piece of one file.
class WindowJoiner {
 public:
  explicit WindowJoiner(std::size_t window) : reach_(window - 1) {}

  /// Moves on to the next piece, of `length` bytes. Returns a text whose windows are exactly those that start before
  /// the piece and end in it. The text ends with the piece's head.
  std::string_view enter(const PieceEdges& edges, std::uint64_t length);

  /// For the start of a file, or after a piece that no window of interest touches.
  void forget() { carried_.clear(); }

 private:
  std::size_t reach_;
  std::string carried_;
  std::string text_;
};

/// The windows inside an extent. In a hole or a periodic extent they come round again, so only the first period is
/// read.
class ExtentWindows {
 public:
  ExtentWindows(const format::Extent& extent, std::size_t window);

  /// Visits texts whose windows are, in order, those of the first period. `offset` is the text's in the extent.
  void read(const read::Reader& reader,
            const std::function<void(std::string_view text, std::uint64_t offset)>& visit) const;

  std::uint64_t count() const { return count_; }
  std::uint64_t period() const { return period_; }

  /// How often the window at `offset` in the first period comes.
  std::uint64_t times(std::uint64_t offset) const { return format::divide_up(count_ - offset, period_); }

 private:
  const format::Extent& extent_;
  std::size_t window_;
  std::uint64_t count_;
  std::uint64_t period_;
};

/// Counts the windows inside a segment's slices, each as often as files have its content, and returns the slices'
/// edges. If it throws, it should have counted none.
using SliceCounter = std::function<std::vector<PieceEdges>(const PlannedSegment&)>;

/// Counts the rest of a piece's windows once. `crossing` is what WindowJoiner::enter() gives, and its first `before`
/// bytes precede the piece. Unless `is_counted`, the windows inside the piece are left to this too.
using PieceCounter =
    std::function<void(const FilePiece& piece, std::string_view crossing, std::size_t before, bool is_counted)>;

/// Has all windows of the plan's files counted, but for those in segments that are ruled out. Each thread makes its own
/// SliceCounter. `count_piece` runs on the caller's.
void count_windows(const SearchPlan& plan, std::size_t window, unsigned threads,
                   const std::function<SliceCounter()>& make_counter, const PieceCounter& count_piece);

/// Visits the offset of each occurrence of `sought` in `text`, overlapping ones too.
void for_each_start(std::string_view text, std::string_view sought, const auto& visit) {
  for (std::size_t at = text.find(sought); at != std::string_view::npos; at = text.find(sought, at + 1)) visit(at);
}

/// `total` + `count` × `weight`, or a refused Error if that has more than 64 bits.
std::uint64_t add_weighted(std::uint64_t total, std::uint64_t count, std::uint64_t weight);

}  // namespace vfarch::search
