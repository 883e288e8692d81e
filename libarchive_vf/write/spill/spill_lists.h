#pragma once

// Lists in the pages of a SpillPool, which must outlive them.

#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "write/spill/spill_pool.h"

namespace vfarch::packing {

/// The pages of one list.
class SpillPages {
 public:
  explicit SpillPages(SpillPool& pool) : pool_(&pool) {}
  SpillPages(SpillPages&& other) noexcept : pool_(other.pool_), ids_(std::exchange(other.ids_, {})) {}
  SpillPages& operator=(SpillPages&& other) noexcept {
    std::swap(pool_, other.pool_);
    std::swap(ids_, other.ids_);
    return *this;
  }
  ~SpillPages() {
    for (const SpillPool::PageId id : ids_) pool_->release(id);
  }

  SpillPool& pool() const { return *pool_; }
  const char* read(std::size_t page) const { return pool_->read(ids_[page]); }

  /// Adds pages up to that one, if need be.
  char* write(std::size_t page) {
    while (ids_.size() <= page) ids_.push_back(pool_->add());
    return pool_->write(ids_[page]);
  }

 private:
  SpillPool* pool_;
  std::vector<SpillPool::PageId> ids_;
};

template <class T>
requires std::is_trivially_copyable_v<T>
class SpillArray {
 public:
  /// The first `size` values are all zero bytes.
  explicit SpillArray(SpillPool& pool, std::size_t size = 0) : pages_(pool), size_(size) {
    if (size != 0) pages_.write((size - 1) / kPerPage);
  }

  SpillPool& pool() const { return pages_.pool(); }
  std::size_t size() const { return size_; }

  T operator[](std::size_t index) const {
    return reinterpret_cast<const T*>(pages_.read(index / kPerPage))[index % kPerPage];
  }

  /// The reference lasts until any list of the pool is next used.
  T& edit(std::size_t index) { return reinterpret_cast<T*>(pages_.write(index / kPerPage))[index % kPerPage]; }

  void push_back(T value) {
    edit(size_) = value;
    ++size_;
  }

  void truncate(std::size_t size) { size_ = size; }

 private:
  static constexpr std::size_t kPerPage = SpillPool::kPageSize / sizeof(T);

  SpillPages pages_;
  std::size_t size_;
};

/// Strings, end to end. Each is known by its *place*, and the empty string's is 0.
class SpillTexts {
 public:
  using Place = std::uint64_t;

  explicit SpillTexts(SpillPool& pool) : pages_(pool) {}

  Place add(std::string_view text);

  /// Puts the string into `text`, and returns the place of the one that was added after it.
  Place read(Place place, std::string& text) const;

  /// Where the next string will be, unless it is empty.
  Place end() const { return end_; }

 private:
  void append(std::string_view bytes);
  void copy(Place from, std::span<char> out) const;

  SpillPages pages_;
  Place end_ = 1;
};

/// Values, each with a string.
template <class T>
class SpillPathList {
 public:
  struct Item {
    T value;
    std::string path;
  };

  explicit SpillPathList(SpillPool& pool) : rows_(pool), texts_(pool) {}

  std::size_t size() const { return rows_.size(); }
  T value(std::size_t index) const { return rows_[index].value; }

  Item operator[](std::size_t index) const {
    const Row row = rows_[index];
    Item item{row.value};
    texts_.read(row.path, item.path);
    return item;
  }

  void push_back(T value, std::string_view path) { rows_.push_back({value, texts_.add(path)}); }

  void set(std::size_t index, T value, std::string_view path) {
    const Row row{value, texts_.add(path)};
    rows_.edit(index) = row;
  }

  void erase_if(const auto& is_unwanted) {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < size(); ++i) {
      const Row row = rows_[i];
      if (!is_unwanted(row.value)) rows_.edit(kept++) = row;
    }
    rows_.truncate(kept);
  }

 private:
  struct Row {
    T value;
    SpillTexts::Place path;
  };

  SpillArray<Row> rows_;
  SpillTexts texts_;
};

}  // namespace vfarch::packing
