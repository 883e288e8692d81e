#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "vfarch/archive.h"

namespace vfarch {

/// What a reader knows of the reads that will follow. It changes only the speed.
enum class Access {
  unknown,  ///< The library guesses from the reads so far.
  /// Everything will be read, though not quite in the order of the content. Each segment is then made ready for long
  /// reads at its first touch, and stays so for the latecomers.
  walk,
};

/// File::read(), for a reader who knows more.
std::size_t read_file(const File& file, std::uint64_t offset, std::span<char> buffer, Access access);

}  // namespace vfarch
