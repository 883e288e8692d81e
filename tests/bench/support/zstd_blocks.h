#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "support/corpus.h"

namespace vfarch::bench {

/// Blocks taken evenly from a corpus, compressed as `mksquashfs -comp zstd` does.
class ZstdBlocks {
 public:
  static constexpr std::size_t kBlockSize = 128U << 10;

  explicit ZstdBlocks(const Corpus& corpus);

  /// The mean time to decompress a block from memory, with one context and into one buffer.
  double block_microseconds() const;

 private:
  std::vector<std::string> blocks_;
  std::size_t plain_size_ = 0;
};

}  // namespace vfarch::bench
