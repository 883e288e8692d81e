#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "pack/encode/chunk_encoder.h"

namespace vfarch::packing {

/// Gives about `size` bytes of some content, in their order, from `offset` on.
using PieceSource = std::function<std::string(std::uint64_t offset, std::size_t size)>;

/// Whether a new dictionary saves more than its own section takes, on `input_size` bytes of content. For a small input,
/// where that is in doubt, pieces of it are encoded both with and without.
bool dictionary_pays(const SharedDictionary& dictionary, std::uint64_t input_size, const PieceSource& pieces,
                     const PackPlan& plan);

}  // namespace vfarch::packing
