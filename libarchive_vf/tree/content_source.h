#pragma once

#include <cstdint>
#include <span>

namespace vfarch::tree {

/// The bytes of one file, front to back, wherever they come from.
class ContentSource {
 public:
  /// `hole` bytes that were never written, and then `data` bytes in the buffer. Both are 0 at the end.
  struct Portion {
    std::uint64_t hole = 0;
    std::size_t data = 0;
  };

  virtual ~ContentSource() = default;

  /// Fills the whole buffer, unless a hole or the end of the file comes first. Throws Error.
  virtual Portion next(std::span<char> buffer) = 0;
};

}  // namespace vfarch::tree
