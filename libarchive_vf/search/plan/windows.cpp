#include "search/plan/windows.h"

#include <algorithm>

#include "search/scan/scan_scheduler.h"

namespace vfarch::search {
namespace {

struct SegmentEdges final : SegmentResult {
  /// None, as far as the budget goes: a segment that was refused for want of room could later be counted again.
  std::size_t memory_size() const override { return 0; }

  std::vector<PieceEdges> slices;
};

}  // namespace

PieceEdges PieceEdges::of(const read::Segment& segment, const Slice& slice, std::size_t window) {
  const auto size = static_cast<std::uint32_t>(std::min<std::size_t>(window - 1, slice.end - slice.begin));
  PieceEdges edges;
  if (size == 0) return edges;
  if (slice.joined_before) segment.read(slice.begin, edges.head.assign(size, '\0'), nullptr);
  if (slice.joined_after) segment.read(slice.end - size, edges.tail.assign(size, '\0'), nullptr);
  return edges;
}

PieceEdges PieceEdges::of(const read::Reader& reader, const format::Extent& extent, std::size_t window) {
  const std::size_t size = std::min<std::uint64_t>(window - 1, extent.length);
  PieceEdges edges;
  if (size == 0) return edges;
  reader.stream().read(extent, 0, edges.head.assign(size, '\0'));
  reader.stream().read(extent, extent.length - size, edges.tail.assign(size, '\0'));
  return edges;
}

std::string_view WindowJoiner::enter(const PieceEdges& edges, std::uint64_t length) {
  text_.assign(carried_).append(edges.head);
  if (length >= reach_) carried_.clear();
  carried_ += edges.tail;
  if (carried_.size() > reach_) carried_.erase(0, carried_.size() - reach_);
  return text_;
}

ExtentWindows::ExtentWindows(const format::Extent& extent, std::size_t window)
    : extent_(extent),
      window_(window),
      count_(extent.length < window ? 0 : extent.length - window + 1),
      period_(extent.kind == format::ExtentKind::range ? extent.length : std::max(extent.period, 1U)) {}

void ExtentWindows::read(const read::Reader& reader,
                         const std::function<void(std::string_view, std::uint64_t)>& visit) const {
  constexpr std::uint64_t kChunkSize = 256U << 10;
  std::string text;
  for (std::uint64_t offset = 0, end = std::min(count_, period_); offset < end; offset += kChunkSize) {
    text.resize(std::min(kChunkSize, end - offset) + window_ - 1);
    reader.stream().read(extent_, offset, text);
    visit(text, offset);
  }
}

void count_windows(const SearchPlan& plan, std::size_t window, unsigned threads,
                   const std::function<SliceCounter()>& make_counter, const PieceCounter& count_piece) {
  ScanScheduler scheduler(plan, threads, ScanScheduler::kDefaultBudget, [&] {
    return [count = make_counter()](const PlannedSegment& segment) {
      auto edges = std::make_unique<SegmentEdges>();
      edges->slices = count(segment);
      return edges;
    };
  });
  WindowJoiner joiner(window);
  for (const PlannedFile& file : plan.files) {
    joiner.forget();
    for (const FilePiece& piece : plan.pieces_of(file)) {
      if (piece.is_range() && plan.segments[piece.segment].is_ruled_out) {
        joiner.forget();
        continue;
      }
      const auto* const result =
          static_cast<const SegmentEdges*>(piece.is_range() ? scheduler.result_for(piece) : nullptr);
      const PieceEdges edges =
          result != nullptr ? result->slices[piece.slice] : PieceEdges::of(plan.reader, piece.extent, window);
      const std::string_view crossing = joiner.enter(edges, piece.extent.length);
      count_piece(piece, crossing, crossing.size() - edges.head.size(), result != nullptr);
      scheduler.release(piece);
    }
  }
}

std::uint64_t add_weighted(std::uint64_t total, std::uint64_t count, std::uint64_t weight) {
  if (__builtin_mul_overflow(count, weight, &count) || __builtin_add_overflow(total, count, &total)) {
    throw Error(ErrorKind::refused, "the count does not fit in 64 bits");
  }
  return total;
}

}  // namespace vfarch::search
