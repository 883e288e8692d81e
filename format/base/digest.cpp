#include "format/base/digest.h"

#include <algorithm>
#include <cstring>

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace vfarch::format {
namespace {

std::uint64_t block_share(std::string_view block, std::uint64_t number) {
  const bool zero =
      block.empty() || (block[0] == 0 && std::memcmp(block.data(), block.data() + 1, block.size() - 1) == 0);
  return zero ? 0 : XXH3_64bits_withSeed(block.data(), block.size(), number);
}

}  // namespace

void Digest::add_block(std::string_view block) { sum_ += block_share(block, block_number_++); }

void Digest::add(std::string_view bytes) {
  if (!partial_.empty()) {
    const std::size_t taken = std::min<std::size_t>(bytes.size(), kBlockSize - partial_.size());
    partial_.append(bytes.substr(0, taken));
    bytes.remove_prefix(taken);
    if (partial_.size() < kBlockSize) return;
    add_block(partial_);
  }
  for (; bytes.size() >= kBlockSize; bytes.remove_prefix(kBlockSize)) add_block(bytes.substr(0, kBlockSize));
  partial_.assign(bytes);
}

void Digest::add_zeros(std::uint64_t count) {
  if (!partial_.empty()) {
    const std::uint64_t taken = std::min<std::uint64_t>(count, kBlockSize - partial_.size());
    partial_.append(taken, '\0');
    count -= taken;
    if (partial_.size() < kBlockSize) return;
    add_block(partial_);
  }
  block_number_ += count / kBlockSize;
  partial_.assign(count % kBlockSize, '\0');
}

std::uint64_t Digest::share() const { return sum_ + block_share(partial_, block_number_); }

std::uint64_t Digest::of_file(std::uint64_t shares, std::uint64_t size) { return shares + size; }

}  // namespace vfarch::format
