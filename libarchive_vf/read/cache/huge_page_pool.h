#pragma once

#include <cstddef>
#include <mutex>
#include <set>
#include <vector>

#include "format/base/pooled_array.h"

namespace vfarch::read {

/// Memory for a cache's arrays, cut from huge pages. A growing cache keeps touching fresh memory, and a page fault for
/// each 4 KiB of it costs more than decoding does. Requests that the pool cannot serve go to operator new. Thread-safe.
class HugePagePool : public format::Pool {
 public:
  static constexpr std::size_t kPageSize = 2U << 20;

  /// It never holds more than `limit` bytes of pages.
  explicit HugePagePool(std::size_t limit) : max_pages_(limit / kPageSize) {}
  HugePagePool(const HugePagePool&) = delete;
  HugePagePool& operator=(const HugePagePool&) = delete;
  ~HugePagePool() override;

  std::size_t page_count() const;

 private:
  /// Free bytes within one page.
  struct Gap {
    char* begin;
    std::size_t size;
  };

  void* do_allocate(std::size_t size, std::size_t alignment) override;
  void do_deallocate(void* memory, std::size_t size, std::size_t alignment) override;
  bool do_is_equal(const format::Pool& other) const noexcept override { return this == &other; }

  /// Null if there is no room.
  char* take(std::size_t size);
  void give_back(Gap freed);

  const std::size_t max_pages_;
  mutable std::mutex mutex_;
  std::set<char*> pages_;
  /// Sorted by address. Its capacity is reserved when memory is taken, so that freeing never allocates.
  std::vector<Gap> gaps_;
  std::size_t pieces_ = 0;
  std::size_t demand_ = 0;  ///< Bytes asked for before the first page.
};

}  // namespace vfarch::read
