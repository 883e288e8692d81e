#include "remote/disk_cache.h"

#include <unistd.h>

#include <algorithm>
#include <cassert>
#include <vector>

#define XXH_INLINE_ALL
#include <fmt/format.h>
#include <xxhash.h>

namespace vfarch::remote {
namespace {

constexpr std::uint64_t kChunkSize = 1U << 20;

/// Fetching no more than this again is quicker than a second request, for the blocks on its other side.
constexpr std::uint64_t kLongestRefetch = 64U << 10;

/// The table takes the place of one block. A checksum of 0 means that the block is missing.
using Checksums = std::vector<std::uint64_t>;
static_assert(kChunkSize / kBlockSize * sizeof(std::uint64_t) <= kBlockSize);

std::uint64_t place_of_checksum(std::uint64_t offset) {
  return offset % kChunkSize / kBlockSize * sizeof(std::uint64_t);
}
std::uint64_t place_of_block(std::uint64_t offset) { return kBlockSize + offset % kChunkSize; }

/// The range, cut where chunks end.
std::vector<Range> parts_of(Range range) {
  std::vector<Range> parts;
  for (std::uint64_t offset = range.offset; offset < range.end(); offset = parts.back().end()) {
    parts.push_back(between(offset, std::min(range.end(), round_up(offset + 1, kChunkSize))));
  }
  return parts;
}

/// What cannot be read stays as it is, and then fails its checksum.
void read_what_is_there(const io::Descriptor& file, std::uint64_t place, std::span<std::byte> out) {
  if (file) std::ignore = ::pread(file.get(), out.data(), out.size(), static_cast<off_t>(place));
}

Checksums read_checksums(const io::Descriptor& file, Range part) {
  Checksums checksums(round_up(part.size, kBlockSize) / kBlockSize);
  read_what_is_there(file, place_of_checksum(part.offset), std::as_writable_bytes(std::span(checksums)));
  return checksums;
}

}  // namespace

std::string DiskCache::file_of(std::uint64_t offset) const {
  return fmt::format("{:016x}-{}", stages_.front().seed, offset / kChunkSize);
}

std::uint64_t DiskCache::checksum(std::uint64_t offset, std::string_view block) const {
  const auto stage = std::ranges::lower_bound(stages_, offset + block.size(), {}, &CacheRecord::Stage::end);
  assert(stage != stages_.end());
  return XXH3_64bits_withSeed(block.data(), block.size(), stage->seed + offset) | 1;
}

bool DiskCache::has(Range range) const {
  return std::ranges::all_of(parts_of(range), [&](Range part) {
    return std::ranges::count(read_checksums(directory_.open(file_of(part.offset)), part), 0U) == 0;
  });
}

std::vector<Range> DiskCache::load(std::uint64_t offset, std::span<char> out) const {
  std::vector<Range> missing;
  for (const Range part : parts_of({offset, out.size()})) {
    const io::Descriptor file = directory_.open(file_of(part.offset));
    const Checksums checksums = read_checksums(file, part);
    const std::span bytes = out.subspan(part.offset - offset, part.size);
    read_what_is_there(file, place_of_block(part.offset), std::as_writable_bytes(bytes));
    for (std::uint64_t at = 0; at < part.size; at += kBlockSize) {
      const std::string_view block(&bytes[at], std::min(kBlockSize, part.size - at));
      const std::uint64_t stored = checksums[at / kBlockSize];
      if (stored != 0 && stored == checksum(part.offset + at, block)) continue;
      if (missing.empty() || missing.back().end() + kLongestRefetch < part.offset + at)
        missing.push_back({part.offset + at});
      missing.back() = between(missing.back().offset, part.offset + at + block.size());
    }
  }
  return missing;
}

void DiskCache::save(std::uint64_t offset, std::string_view bytes) const {
  for (const Range part : parts_of({offset, bytes.size()})) {
    const std::string_view blocks = bytes.substr(part.offset - offset, part.size);
    Checksums checksums;
    for (std::uint64_t at = 0; at < part.size; at += kBlockSize) {
      checksums.push_back(checksum(part.offset + at, blocks.substr(at, kBlockSize)));
    }
    const std::string_view table(reinterpret_cast<const char*>(checksums.data()), std::span(checksums).size_bytes());
    const std::string name = file_of(part.offset);
    directory_.write(name, (checksums.size() + 1) * kBlockSize, [&](int file) {
      io::write_at(file, place_of_block(part.offset), blocks, name);
      io::write_at(file, place_of_checksum(part.offset), table, name);
    });
  }
}

}  // namespace vfarch::remote
