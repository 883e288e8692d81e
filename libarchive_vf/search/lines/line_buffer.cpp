#include "search/lines/line_buffer.h"

#include <sys/mman.h>

#include <cassert>
#include <new>

namespace vfarch::search {
namespace {

/// Enough for ordinary lines and blocks, which then cause no system call. Pages that are not touched cost nothing.
constexpr std::size_t kKeptCapacity = 4U << 20;

}  // namespace

LineBuffer::~LineBuffer() {
  if (bytes_ != nullptr) ::munmap(bytes_, capacity_);
}

void LineBuffer::remap(std::size_t capacity) {
  void* const memory = bytes_ == nullptr
                           ? ::mmap(nullptr, capacity, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
                           : ::mremap(bytes_, capacity_, capacity, MREMAP_MAYMOVE);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  bytes_ = static_cast<char*>(memory);
  capacity_ = capacity;
}

void LineBuffer::grow(std::size_t size) { remap(size <= kKeptCapacity ? kKeptCapacity : size + size / 8); }

void LineBuffer::keep_last(std::size_t size) {
  assert(size <= size_);
  if (size != 0) std::memmove(bytes_, bytes_ + size_ - size, size);
  size_ = size;
  if (capacity_ > kKeptCapacity && size_ <= kKeptCapacity) remap(kKeptCapacity);
}

}  // namespace vfarch::search
