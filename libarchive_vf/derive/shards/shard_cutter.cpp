#include "derive/shards/shard_cutter.h"

#include <fmt/format.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "format/base/digest.h"

namespace vfarch::packing {
namespace {

constexpr std::size_t kListSectionSize = 1U << 20;

/// Pieces start at multiples of this, so that their digests add up to the file's.
constexpr std::uint64_t kPieceUnit = 16 * format::Digest::kBlockSize;

std::string hash_of(std::string_view before, std::string_view bytes) {
  const std::string all = std::string(before).append(bytes);
  const XXH128_hash_t hash = XXH3_128bits(all.data(), all.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

}  // namespace

ShardCutter::ShardCutter(ArchiveWriter& plan, Outline& outline, std::uint64_t target,
                         std::span<const Outline::Shard> earlier)
    : plan_(plan), outline_(outline), limit_(earlier.empty() ? target : 2 * target) {
  for (const Outline::Shard& shard : earlier) cuts_.emplace(shard.first_path, shard.first_offset);
}

void ShardCutter::add(ShardItem item, std::uint64_t data_size) {
  const double density = static_cast<double>(data_size + 1) / static_cast<double>(item.size + 1);
  do {
    item.begin = std::exchange(item.end, item.size);
    if (!cuts_.empty()) {
      auto cut = cuts_.lower_bound({item.path, item.begin});
      if (cut != cuts_.end() && cut->first == item.path && cut->second == item.begin) {
        close();
        weight_ = 0;
        ++cut;
      }
      if (cut != cuts_.end() && cut->first == item.path) item.end = std::min(item.end, cut->second);
    }
    const double room = static_cast<double>(limit_ - weight_) / density;
    if (data_size > limit_ / 4 && room < static_cast<double>(item.end - item.begin)) {
      const std::uint64_t units = format::divide_up(static_cast<std::uint64_t>(room), kPieceUnit);
      item.end = std::min(item.end, item.begin + std::max<std::uint64_t>(units, 1) * kPieceUnit);
    }
    put(item);
    weight_ += weight_of(static_cast<std::uint64_t>(static_cast<double>(item.end - item.begin) * density));
    if (weight_ >= limit_ || item.end != item.size) close();
    weight_ %= limit_;  // What is too much counts for the next shard, so that errors do not add up.
  } while (item.end != item.size);
}

void ShardCutter::put(const ShardItem& item) {
  if (!std::exchange(is_open_, true)) {
    outline_.shards.push_back({outline_.recipe, item.path, item.begin});
    sizes_.push_back(0);
    lists_written_ = 0;
  }
  item.put(list_);
  sizes_.back() += item.end - item.begin;
  if (list_.size() >= kListSectionSize) write_list();
}

void ShardCutter::write_list() {
  if (list_.empty()) return;
  plan_.write_listed(kListSection, std::uint64_t{outline_.shards.size() - 1} << 32 | lists_written_++, list_);
  outline_.shards.back().name = hash_of(outline_.shards.back().name, list_);
  list_.clear();
}

void ShardCutter::close() {
  write_list();
  is_open_ = false;
}

std::vector<std::uint64_t> ShardCutter::finish() {
  close();
  return std::move(sizes_);
}

}  // namespace vfarch::packing
