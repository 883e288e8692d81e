#include "tree/file_data.h"

#include <algorithm>
#include <memory>

#include "format/base/digest.h"

namespace vfarch::tree {

std::uint64_t read_data(const File& file, std::uint64_t begin, std::uint64_t end,
                        const std::function<void(std::uint64_t offset, std::string_view bytes)>& take) {
  // Small enough to stay in the processor's cache from decoding to writing.
  constexpr std::uint64_t kPieceSize = 256U << 10;
  const auto buffer = std::make_unique_for_overwrite<char[]>(std::min(kPieceSize, end - begin));
  format::Digest digest(begin);
  for (std::uint64_t offset = begin; offset < end;) {
    const std::uint64_t data = std::min(file.next_data(offset), end);
    digest.add_zeros(data - offset);
    const std::uint64_t hole = std::min(file.next_hole(data), end);
    for (offset = data; offset < hole;) {
      const std::string_view piece(buffer.get(),
                                   file.read(offset, {buffer.get(), std::min(kPieceSize, hole - offset)}));
      digest.add(piece);
      take(offset, piece);
      offset += piece.size();
    }
  }
  return digest.share();
}

}  // namespace vfarch::tree
