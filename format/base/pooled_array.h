#pragma once

#include <cstddef>
#include <memory>
#include <memory_resource>
#include <type_traits>

namespace vfarch::format {

using Pool = std::pmr::memory_resource;

/// operator new, whatever a program has made its default.
inline Pool& plain_pool() { return *std::pmr::new_delete_resource(); }

struct ReturnToPool {
  Pool* pool = nullptr;
  std::size_t size = 0;

  void operator()(void* memory) const { pool->deallocate(memory, size); }
};

/// An Array whose memory is a pool's. The pool must outlive it.
template <class T>
using PooledArray = std::unique_ptr<T[], ReturnToPool>;

template <class T>
PooledArray<T> make_array(std::size_t count, Pool& pool) {
  static_assert(std::is_trivial_v<T>);
  return {static_cast<T*>(pool.allocate(count * sizeof(T))), {&pool, count * sizeof(T)}};
}

}  // namespace vfarch::format
