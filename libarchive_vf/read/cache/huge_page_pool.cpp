#include "read/cache/huge_page_pool.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>

#include "format/base/bytes.h"
#include "format/base/kernel.h"

namespace vfarch::read {
namespace {

constexpr std::size_t kPageSize = HugePagePool::kPageSize;
using format::kCacheLine;

/// Smaller arrays share their pages anyway, and would only lengthen the list of gaps.
constexpr std::size_t kMinPiece = 4096;

/// No huge page is mapped until this much has been asked for: a reader of one or two segments would be done before the
/// kernel had cleared it.
constexpr std::size_t kMinDemand = 512U << 10;

/// Phrase tables come and go, so a few empty pages are kept.
constexpr std::ptrdiff_t kSparePages = 2;

std::size_t whole_lines(std::size_t size) { return format::divide_up(size, kCacheLine) * kCacheLine; }

char* page_of(char* memory) { return memory - reinterpret_cast<std::uintptr_t>(memory) % kPageSize; }

/// Null if the system refuses. Where it has no huge pages, this is ordinary memory.
char* map_page() {
  void* const area = ::mmap(nullptr, 2 * kPageSize, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (area == MAP_FAILED) return nullptr;
  char* const begin = static_cast<char*>(area);
  char* const page = page_of(begin + kPageSize);
  ::munmap(begin, page - begin);
  if (page != begin + kPageSize) ::munmap(page + kPageSize, begin + kPageSize - page);
  ::madvise(page, kPageSize, MADV_HUGEPAGE);
  return page;
}

}  // namespace

HugePagePool::~HugePagePool() {
  for (char* const page : pages_) ::munmap(page, kPageSize);
}

std::size_t HugePagePool::page_count() const {
  const std::lock_guard lock(mutex_);
  return pages_.size();
}

void* HugePagePool::do_allocate(std::size_t size, std::size_t alignment) {
  if (size >= kMinPiece && size <= kPageSize && alignment <= kCacheLine) {
    const std::lock_guard lock(mutex_);
    if (char* const piece = take(whole_lines(size))) return piece;
  }
  return format::plain_pool().allocate(size, alignment);
}

void HugePagePool::do_deallocate(void* memory, std::size_t size, std::size_t alignment) {
  char* const piece = static_cast<char*>(memory);
  if (const std::lock_guard lock(mutex_); pages_.contains(page_of(piece))) return give_back({piece, whole_lines(size)});
  format::plain_pool().deallocate(memory, size, alignment);
}

char* HugePagePool::take(std::size_t size) {
  if (demand_ < kMinDemand) {
    demand_ += size;
    return nullptr;
  }
  // Reserve room for the most gaps that freeing can make. Each gap ends at a piece or at the end of a page, and this
  // call may add one of each.
  if (const std::size_t most = pieces_ + pages_.size() + 2; gaps_.capacity() < most) gaps_.reserve(2 * most);
  auto gap = std::ranges::find_if(gaps_, [&](const Gap& one) { return one.size >= size; });
  if (gap == gaps_.end()) {
    char* const page = pages_.size() < max_pages_ ? map_page() : nullptr;
    if (page == nullptr) return nullptr;
    pages_.insert(page);
    gap = gaps_.insert(std::ranges::lower_bound(gaps_, page, {}, &Gap::begin), {page, kPageSize});
  }
  char* const piece = gap->begin;
  *gap = {piece + size, gap->size - size};
  if (gap->size == 0) gaps_.erase(gap);
  ++pieces_;
  return piece;
}

void HugePagePool::give_back(Gap freed) {
  --pieces_;
  const auto touch = [](const Gap& left, const Gap& right) {
    return left.begin + left.size == right.begin && right.begin != page_of(right.begin);
  };
  auto next = std::ranges::lower_bound(gaps_, freed.begin, {}, &Gap::begin);
  if (next != gaps_.end() && touch(freed, *next)) {
    freed.size += next->size;
    next = gaps_.erase(next);
  }
  if (next != gaps_.begin() && touch(next[-1], freed)) {
    freed = {next[-1].begin, next[-1].size + freed.size};
    next = gaps_.erase(next - 1);
  }
  if (freed.size == kPageSize && std::ranges::count(gaps_, kPageSize, &Gap::size) >= kSparePages) {
    pages_.erase(freed.begin);
    ::munmap(freed.begin, kPageSize);
  } else {
    gaps_.insert(next, freed);
  }
}

}  // namespace vfarch::read
