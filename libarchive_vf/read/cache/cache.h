#pragma once

#include <condition_variable>
#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "read/cache/huge_page_pool.h"

namespace vfarch::read {

/// All that a reader keeps in memory, under one budget of bytes. A value that is in use is never dropped, and only such
/// values can take the cache over its budget. Thread-safe.
class Cache {
 public:
  /// A value is the decoded form of a section, and one section may have several. Each Form always has the same C++
  /// type.
  enum class Form : std::uint8_t { page, dictionary, segment, long_path };

  struct Key {
    std::uint64_t section_offset;
    Form form;

    bool operator==(const Key&) const = default;
  };

  explicit Cache(std::uint64_t budget, bool huge_pages = false) : budget_(budget), pool_(huge_pages ? budget : 0) {}

  /// Memory for the large arrays inside cached values. A value that uses it must not outlive the cache.
  format::Pool& pool() { return pool_; }

  /// The cached value, or else what `load` makes. `load` runs without the lock, and other threads that want the same
  /// key wait for it. T must have memory_size().
  template <class T, class Load>
  std::shared_ptr<const T> get(const Key& key, const Load& load) {
    if (auto found = acquire(key, true)) return std::static_pointer_cast<const T>(std::move(found));
    try {
      std::shared_ptr<const T> value = load();
      publish(key, value, value->memory_size());
      return value;
    } catch (...) {
      abandon(key);
      throw;
    }
  }

  /// The value if it is there or on its way, and otherwise null.
  template <class T>
  std::shared_ptr<const T> find(const Key& key) {
    return std::static_pointer_cast<const T>(acquire(key, false));
  }

  /// Drops a value that will not be needed again, so that its memory is reused while it is warm.
  void drop(const Key& key);

  std::uint64_t budget() const { return budget_; }
  std::uint64_t used() const;

 private:
  struct Entry {
    std::shared_ptr<const void> value;  ///< Null while it is being loaded.
    std::size_t size = 0;
    bool recently_used = false;
    std::list<Key>::iterator place;
  };

  struct Hash {
    std::size_t operator()(const Key& key) const noexcept { return key.section_offset + static_cast<int>(key.form); }
  };

  using Entries = std::unordered_map<Key, Entry, Hash>;

  /// The value, or null. With `reserve`, null means that the key is now the caller's, who must publish() or abandon()
  /// it.
  std::shared_ptr<const void> acquire(const Key& key, bool reserve);
  void publish(const Key& key, std::shared_ptr<const void> value, std::size_t size);
  void abandon(const Key& key);
  void erase(Entries::iterator entry);

  const std::uint64_t budget_;
  HugePagePool pool_;
  mutable std::mutex mutex_;
  std::condition_variable loaded_;
  Entries entries_;
  /// The order of eviction, oldest first. An entry that was used since it was queued goes to the back, and is not
  /// evicted.
  std::list<Key> queue_;
  std::uint64_t used_ = 0;
};

}  // namespace vfarch::read
