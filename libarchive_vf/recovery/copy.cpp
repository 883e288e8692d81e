#include "recovery/copy.h"

#include "recovery/survey.h"

namespace vfarch::recovery {
namespace {

constexpr std::uint64_t kCopiedPieceSize = 256U << 10;

}  // namespace

void copy_up_to(std::uint64_t end, const read::ArchiveFile& input, packing::ArchiveWriter& writer) {
  while (writer.size() < end) {
    writer.copy(read_what_is_there(input, writer.size(), std::min(kCopiedPieceSize, end - writer.size())));
  }
}

std::uint64_t count_equal(const read::ArchiveFile& a, const read::ArchiveFile& b, std::uint64_t begin,
                          std::uint64_t end) {
  end = std::min({end, a.size(), b.size()});
  std::uint64_t count = 0;
  for (; begin < end; begin += kCopiedPieceSize) {
    const std::string first = read_what_is_there(a, begin, std::min(kCopiedPieceSize, end - begin));
    const std::string second = read_what_is_there(b, begin, first.size());
    count += first.size();
    if (first == second) continue;
    for (std::size_t i = 0; i < first.size(); ++i) count -= first[i] != second[i] ? 1 : 0;
  }
  return count;
}

}  // namespace vfarch::recovery
