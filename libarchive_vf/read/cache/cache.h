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
///
/// A key is a number, most often the offset of the section that the value was decoded from, and the value's type. So
/// one section may be there in several forms, and a value never comes back as another type.
class Cache {
 public:
  explicit Cache(std::uint64_t budget, bool huge_pages = false) : budget_(budget), pool_(huge_pages ? budget : 0) {}

  /// Memory for the large arrays inside cached values. A value that uses it must not outlive the cache.
  format::Pool& pool() { return pool_; }

  /// The cached value, or else what `load` makes. `load` runs without the lock, and other threads that want the same
  /// key wait for it. T must have memory_size().
  template <class T, class Load>
  std::shared_ptr<const T> get(std::uint64_t number, const Load& load) {
    const Key key = key_of<T>(number);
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
  std::shared_ptr<const T> find(std::uint64_t number) {
    return std::static_pointer_cast<const T>(acquire(key_of<T>(number), false));
  }

  /// Drops a value that will not be needed again, so that its memory is reused while it is warm.
  template <class T>
  void drop(std::uint64_t number) {
    drop(key_of<T>(number));
  }

  std::uint64_t budget() const { return budget_; }
  std::uint64_t used() const;

 private:
  struct Key {
    std::uint64_t number;
    const char* type;  ///< Each type has an address of its own.

    bool operator==(const Key&) const = default;
  };

  template <class T>
  static Key key_of(std::uint64_t number) {
    static char type;  // Not constant, or a linker could merge those of two types.
    return {number, &type};
  }

  struct Entry {
    std::shared_ptr<const void> value;  ///< Null while it is being loaded.
    std::size_t size = 0;
    bool recently_used = false;
    std::list<Key>::iterator place;
  };

  struct Hash {
    std::size_t operator()(const Key& key) const noexcept {
      return key.number + reinterpret_cast<std::uintptr_t>(key.type);
    }
  };

  using Entries = std::unordered_map<Key, Entry, Hash>;

  /// The value, or null. With `reserve`, null means that the key is now the caller's, who must publish() or abandon()
  /// it.
  std::shared_ptr<const void> acquire(const Key& key, bool reserve);
  void publish(const Key& key, std::shared_ptr<const void> value, std::size_t size);
  void abandon(const Key& key);
  void drop(const Key& key);
  void erase(Entries::iterator entry);

  const std::uint64_t budget_;
  HugePagePool pool_;
  mutable std::mutex mutex_;
  std::condition_variable loaded_;
  Entries entries_;  ///< Exactly those that have a value are in `queue_`.
  /// The order of eviction, oldest first. An entry that was used since it was queued goes to the back, and is not
  /// evicted.
  std::list<Key> queue_;
  std::uint64_t used_ = 0;  ///< The sum of the entries' sizes.
};

}  // namespace vfarch::read
