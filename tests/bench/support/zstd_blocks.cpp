#include "support/zstd_blocks.h"

#include <algorithm>
#include <memory>

#include <zstd.h>

#include "io/parallel.h"
#include "support/timing.h"

namespace vfarch::bench {
namespace {

constexpr int kSquashfsLevel = 15;

/// Compressing at that level is slow: this many blocks take about a second.
constexpr std::uint64_t kMaxBlocks = 128;

std::size_t checked(std::size_t result) {
  if (ZSTD_isError(result) != 0) throw std::runtime_error(std::string("zstd: ") + ZSTD_getErrorName(result));
  return result;
}

}  // namespace

ZstdBlocks::ZstdBlocks(const Corpus& corpus) {
  const std::uint64_t whole_blocks = std::max<std::uint64_t>(corpus.size() / kBlockSize, 1);
  blocks_.resize(std::min(whole_blocks, kMaxBlocks));
  plain_size_ = std::min<std::uint64_t>(corpus.size(), blocks_.size() * kBlockSize);
  io::parallel_for(blocks_.size(), io::thread_count(0), [&](std::size_t index) {
    const std::string plain = corpus.read(index * whole_blocks / blocks_.size() * kBlockSize, kBlockSize);
    std::string& block = blocks_[index];
    block.resize(ZSTD_compressBound(plain.size()));
    block.resize(checked(ZSTD_compress(block.data(), block.size(), plain.data(), plain.size(), kSquashfsLevel)));
    std::string again(kBlockSize, '\0');
    again.resize(checked(ZSTD_decompress(again.data(), again.size(), block.data(), block.size())));
    if (again != plain) throw std::runtime_error("zstd: a block did not come back as it was");
  });
}

double ZstdBlocks::block_microseconds() const {
  const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(), ZSTD_freeDCtx);
  std::string buffer(kBlockSize, '\0');
  const auto pass = [&] {
    for (const std::string& block : blocks_) {
      checked(ZSTD_decompressDCtx(context.get(), buffer.data(), buffer.size(), block.data(), block.size()));
    }
  };
  pass();
  return microseconds(pass) * kBlockSize / static_cast<double>(plain_size_);
}

}  // namespace vfarch::bench
