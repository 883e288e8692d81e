#include "pack/encode/dictionary_trial.h"

#include <algorithm>
#include <array>

#include "io/parallel.h"

namespace vfarch::packing {
namespace {

/// A larger input has so many segments that a phrase which three of them use has paid for itself.
constexpr std::uint64_t kMaxDoubtfulInput = 16U << 20;

/// A piece holds a segment or more, because shorter ones would make every dictionary look good.
constexpr std::size_t kFixedPiece = 512U << 10;

/// The content is cut into as many parts as this, and their middles are tried in this order.
constexpr std::array<std::uint64_t, 4> kParts{1, 3, 0, 2};

/// The trial ends as soon as the saving seems to be this many times the cost.
constexpr double kClearMargin = 1.7;

}  // namespace

bool dictionary_pays(const SharedDictionary& dictionary, std::uint64_t input_size, const PieceSource& pieces,
                     const PackPlan& plan) {
  if (input_size > kMaxDoubtfulInput) return true;
  PackPlan trial = plan;
  trial.effort = std::min(plan.effort, grammar::CompactEffort::quick);
  const std::size_t size =
      std::min(plan.chunk_size,
               std::max<std::size_t>(plan.blocked.segment_size, plan.compact ? plan.compact_size : kFixedPiece));
  const std::uint64_t parts = std::clamp<std::uint64_t>(input_size / size, 1, kParts.size());
  // Of an input that is not much larger than the pieces, all is tried.
  const std::uint64_t part_size = input_size / parts;
  const std::uint64_t piece_size = part_size < 2 * size && part_size <= plan.chunk_size ? part_size : size;

  const SharedDictionary none;
  const auto cost = static_cast<double>(format::kFrameSize + dictionary.payload.size());
  std::array<double, 2> encoded{};
  double tried = 0;
  double saving = 0;
  for (const std::uint64_t part : kParts) {
    if (part >= parts) continue;
    const std::string piece = pieces(part * part_size + (part_size - piece_size) / 2, piece_size);
    if (piece.empty()) continue;
    io::parallel_for(encoded.size(), plan.threads, [&](std::size_t way) {
      for (const PackedSegment& segment : encode_chunk(piece, 0, way == 0 ? none : dictionary, trial)) {
        encoded.at(way) += static_cast<double>(format::kFrameSize + segment.encoded.payload.size());
      }
    });
    tried += static_cast<double>(piece_size);
    saving = (encoded[0] - encoded[1]) * static_cast<double>(input_size) / tried;
    if (saving > kClearMargin * cost) break;
  }
  return saving > cost;
}

}  // namespace vfarch::packing
