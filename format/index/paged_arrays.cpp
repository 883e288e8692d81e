#include "format/index/paged_arrays.h"

#include <algorithm>
#include <array>

namespace vfarch::format {
namespace {

constexpr std::size_t kPageBytes = kShardPageWords * sizeof(std::uint64_t);
constexpr std::uint64_t kNoPage = UINT64_MAX;

void put_bits(std::span<std::uint64_t> words, std::uint64_t bit, unsigned width, std::uint64_t value) {
  if (width == 0) return;
  words[bit / 64] |= value << bit % 64;
  if (bit % 64 + width > 64) words[bit / 64 + 1] |= value >> (64 - bit % 64);
}

}  // namespace

std::span<std::uint64_t> ArrayWriter::add_words(std::size_t count, std::size_t alignment) {
  const std::size_t first = divide_up(words_.size(), alignment) * alignment;
  add_number(first);
  words_.resize(first + count);
  return std::span(words_).subspan(first);
}

void ArrayWriter::add_packed(std::size_t count, const std::function<std::uint64_t(std::size_t)>& value) {
  std::uint64_t all = 0;
  for (std::size_t i = 0; i < count; ++i) all |= value(i);
  const auto width = static_cast<unsigned>(std::bit_width(all));
  add_number(count);
  add_number(width);
  const std::span words = add_words(divide_up(count * width, 64));
  for (std::size_t i = 0; i < count; ++i) put_bits(words, i * width, width, value(i));
}

void ArrayWriter::add_framed(std::size_t count, const std::function<std::uint32_t(std::size_t)>& value) {
  std::vector<std::uint64_t> heads;
  std::vector<std::uint64_t> values;
  std::array<std::uint32_t, FramedArray::kFrame> frame{};
  for (std::size_t first = 0; first < count; first += frame.size()) {
    const std::span used = std::span(frame).first(std::min(frame.size(), count - first));
    for (std::size_t i = 0; i < used.size(); ++i) used[i] = value(first + i);
    const auto [least, most] = std::ranges::minmax(used);
    const auto width = static_cast<unsigned>(std::bit_width(most - least));
    heads.push_back(values.size() << 32 | least);
    values.resize(values.size() + width);
    for (std::size_t i = 0; i < used.size(); ++i) {
      put_bits(std::span(values).last(width), i * width, width, used[i] - least);
    }
  }
  heads.push_back(values.size() << 32);
  add_number(count);
  std::ranges::copy(heads, add_words(heads.size()).begin());
  std::ranges::copy(values, add_words(values.size()).begin());
}

std::string ArrayWriter::finish(std::uint64_t identity) const {
  const std::string_view bytes(reinterpret_cast<const char*>(words_.data()), words_.size() * sizeof words_[0]);
  const std::size_t pages = divide_up(bytes.size(), kPageBytes);
  std::string payload;
  payload.reserve(pages * kShardPageSize);
  for (std::size_t page = 0; page < pages; ++page) {
    payload += bytes.substr(page * kPageBytes, kPageBytes);
    payload.resize(page * kShardPageSize + kPageBytes);
    put<std::uint32_t>(payload,
                       shard_page_checksum(std::string_view(payload).substr(page * kShardPageSize), page, identity));
  }
  return payload;
}

void PageCache::resize(std::size_t slots) {
  memory_ = make_array<std::uint64_t>(slots * kSlotWords);
  pages_.assign(slots, kNoPage);
  slot_mask_ = slots - 1;
}

void PageCache::open(Fetch fetch, std::uint32_t payload_size) {
  require(payload_size % kShardPageSize == 0, "a shard of the self-index ends in the middle of a page");
  std::ranges::fill(pages_, kNoPage);
  fetch_ = std::move(fetch);
  page_count_ = payload_size / kShardPageSize;
  loads_ = 0;
  budget_ = UINT64_MAX;
}

void PageCache::load(std::uint64_t page) {
  require(page < page_count_, kShardOutOfRange);
  constexpr std::size_t kMostSlots = 16384;
  if (++loads_ > 2 * pages_.size() && pages_.size() < std::min<std::uint64_t>(page_count_, kMostSlots))
    resize(2 * pages_.size());
  const std::size_t slot = page & slot_mask_;
  // A read takes as long as this many accesses to pages that are there.
  constexpr std::uint64_t kReadCost = 512;
  budget_ -= std::min(budget_, kReadCost);
  char* const bytes = reinterpret_cast<char*>(&memory_[slot * kSlotWords]);
  pages_[slot] = kNoPage;
  fetch_(page, {bytes, kShardPageSize});
  pages_[slot] = page;
}

std::uint64_t Directory::take(std::uint64_t most) {
  const std::uint64_t entry = *pages_.at(next_++);
  require(entry <= most, kShardOutOfRange);
  return entry;
}

}  // namespace vfarch::format
