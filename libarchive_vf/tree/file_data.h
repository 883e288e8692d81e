#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "vfarch/archive.h"

namespace vfarch::tree {

/// Gives `take` the bytes of `file` between `begin` and `end`, less its holes, in order and in pieces. Returns the
/// range's share of the file's digest. Both ends are multiples of the digest's block, or the file's size.
std::uint64_t read_data(const File& file, std::uint64_t begin, std::uint64_t end,
                        const std::function<void(std::uint64_t offset, std::string_view bytes)>& take);

}  // namespace vfarch::tree
