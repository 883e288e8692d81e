#pragma once

// Arrays of numbers that are read in place, a page at a time. A shard of the self-index is a row of 64-bit words, cut
// into pages that each have a checksum. Its first words are a directory, which says where each array lies. A query
// touches a few pages of a shard that may have thousands, so nothing is loaded or checked in advance: every access
// checks its bounds, and counts against a budget of work.

#include <cstdint>
#include <exception>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "format/base/bytes.h"

namespace vfarch::format {

inline constexpr std::size_t kShardPageWords = 512;
inline constexpr std::size_t kShardPageSize = kShardPageWords * sizeof(std::uint64_t) + sizeof(std::uint32_t);

/// It starts from the page's number and the shard's identity, so that a page is valid in its own place only.
inline std::uint32_t shard_page_checksum(std::string_view bytes, std::uint64_t page, std::uint64_t identity) {
  return checksum(bytes, static_cast<std::uint32_t>(page + (identity << 16)));
}

inline bool shard_page_is_intact(std::string_view bytes, std::uint64_t page, std::uint64_t identity) {
  const std::size_t size = kShardPageSize - sizeof(std::uint32_t);
  return load<std::uint32_t>(&bytes[size]) == shard_page_checksum(bytes.substr(0, size), page, identity);
}

/// Lays arrays out in the order in which they are added. A reader takes them from its Directory in the same order.
class ArrayWriter {
 public:
  void add_number(std::uint64_t number) { words_.at(entries_++) = number; }

  /// Gives every value as many bits as the largest needs.
  void add_packed(std::size_t count, const std::function<std::uint64_t(std::size_t)>& value);

  /// Gives each frame of 64 values a base and a width of its own, which suits values that are near their neighbours.
  void add_framed(std::size_t count, const std::function<std::uint32_t(std::size_t)>& value);

  /// Zeroed words that start at a multiple of `alignment` words. The span lasts until the next call.
  std::span<std::uint64_t> add_words(std::size_t count, std::size_t alignment = 1);

  /// The payload of the shard that has this identity.
  std::string finish(std::uint64_t identity) const;

 private:
  static constexpr std::size_t kDirectoryWords = 64;

  std::vector<std::uint64_t> words_ = std::vector<std::uint64_t>(kDirectoryWords);
  std::size_t entries_ = 0;
};

/// Thrown when a query has used up its budget of work. The index is not at fault, but a scan will be quicker.
struct OverBudget : std::exception {};

/// The verified pages of one shard after another, for one thread. Page p can lie only in slot p mod the number of
/// slots. It starts with few slots, because fresh memory costs several times more than reading a page, and takes more
/// when the work goes on.
class PageCache {
 public:
  /// Fills `out` with the page of that number, verified.
  using Fetch = std::function<void(std::uint64_t page, std::span<char> out)>;

  /// `slots` is a power of two.
  explicit PageCache(std::size_t slots = 512) { resize(slots); }

  void open(Fetch fetch, std::uint32_t payload_size);

  /// Allows so many more calls of at().
  void set_budget(std::uint64_t accesses) { budget_ = accesses; }

  /// The word with this number, followed by the rest of its page. They last until the next call.
  const std::uint64_t* at(std::uint64_t word) {
    if (budget_-- == 0) [[unlikely]] {
      throw OverBudget();
    }
    const std::uint64_t page = word / kShardPageWords;
    if (pages_[page & slot_mask_] != page) [[unlikely]] {
      load(page);
    }
    return &memory_[(page & slot_mask_) * kSlotWords + word % kShardPageWords];
  }

  /// A value of up to 64 bits that starts `bit` bits after the start of word `first`.
  std::uint64_t bits(std::uint64_t first, std::uint64_t bit, unsigned width) {
    if (width == 0) return 0;
    const std::uint64_t word = first + bit / 64;
    const unsigned shift = bit % 64;
    std::uint64_t value = *at(word) >> shift;
    if (shift + width > 64) value |= *at(word + 1) << (64 - shift);
    return value & UINT64_MAX >> (64 - width);
  }

 private:
  static constexpr std::size_t kSlotWords = kShardPageWords + 8;  ///< Room for the checksum, in whole cache lines.

  void resize(std::size_t slots);
  void load(std::uint64_t page);

  std::size_t slot_mask_ = 0;
  std::vector<std::uint64_t> pages_;  ///< The page in each slot.
  Array<std::uint64_t> memory_;
  Fetch fetch_;
  std::uint64_t page_count_ = 0;
  std::uint64_t loads_ = 0;  ///< From this shard.
  std::uint64_t budget_ = UINT64_MAX;
};

/// Takes the entries of a shard's directory in order.
class Directory {
 public:
  explicit Directory(PageCache& pages) : pages_(pages) {}

  PageCache& pages() const { return pages_; }
  std::uint64_t take(std::uint64_t most = UINT32_MAX);

 private:
  PageCache& pages_;
  std::uint64_t next_ = 0;
};

inline constexpr std::string_view kShardOutOfRange = "a number in the self-index is out of range";

/// Reads what ArrayWriter::add_packed wrote.
class PackedArray {
 public:
  explicit PackedArray(Directory& directory)
      : pages_(directory.pages()),
        size_(directory.take()),
        width_(static_cast<unsigned>(directory.take(64))),
        first_(directory.take()) {}

  std::uint64_t size() const { return size_; }

  std::uint64_t operator[](std::uint64_t index) const {
    require(index < size_, kShardOutOfRange);
    return pages_.bits(first_, index * width_, width_);
  }

 private:
  PageCache& pages_;
  std::uint64_t size_;
  unsigned width_;
  std::uint64_t first_;
};

/// Reads what ArrayWriter::add_framed wrote.
class FramedArray {
 public:
  static constexpr std::size_t kFrame = 64;

  explicit FramedArray(Directory& directory)
      : pages_(directory.pages()), size_(directory.take()), heads_(directory.take()), values_(directory.take()) {}

  std::uint64_t size() const { return size_; }

  /// A frame of w-bit values takes w words, so its width is the distance to where the next frame starts.
  std::uint32_t operator[](std::uint64_t index) const {
    require(index < size_, kShardOutOfRange);
    const std::uint64_t head = *pages_.at(heads_ + index / kFrame);
    const std::uint64_t width = (*pages_.at(heads_ + index / kFrame + 1) >> 32) - (head >> 32);
    require(width <= 32, kShardOutOfRange);
    const std::uint64_t rise =
        pages_.bits(values_ + (head >> 32), index % kFrame * width, static_cast<unsigned>(width));
    return static_cast<std::uint32_t>(head + rise);
  }

 private:
  PageCache& pages_;
  std::uint64_t size_;
  std::uint64_t heads_;
  std::uint64_t values_;
};

/// The first index from `begin` for which `is_before` is false, or `end`. It must be true for all before that one.
template <class Index>
Index first_not_before(Index begin, Index end, const auto& is_before) {
  while (begin < end) {
    const Index middle = begin + (end - begin) / 2;
    if (is_before(middle)) {
      begin = middle + 1;
    } else {
      end = middle;
    }
  }
  return begin;
}

}  // namespace vfarch::format
