#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "pack/encode/chunk_encoder.h"

namespace vfarch::packing {

/// Watches how well a stream's chunks fit their dictionary, and says when to choose again.
class DriftWatch {
 public:
  /// Call it for each chunk, in order.
  bool wants_choice(const SharedDictionary& dictionary, std::string_view chunk);

  /// Call it after a choice, with the chunk that caused it. Later chunks are measured against how well this one fits.
  void chose(const SharedDictionary& dictionary, std::string_view chunk);

 private:
  std::optional<double> usual_fit_;
  std::uint64_t bytes_since_choice_ = 0;
};

}  // namespace vfarch::packing
