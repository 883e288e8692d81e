#include "cli/heap.h"

#include <malloc.h>
#include <sys/mman.h>

#include <array>
#include <cstdint>
#include <cstdlib>

namespace vfarch::cli {
namespace {

void share_one_heap() { mallopt(M_ARENA_MAX, 1); }

void avoid_page_faults() {
  constexpr int kLargestThreshold = 32 << 20;  // The C library takes no more.
  constexpr std::size_t kBlockSize = 30U << 20;
  constexpr std::size_t kAlignment = 64U << 10;  // A multiple of every page size.
  constexpr std::size_t kHugePage = 2U << 20;
  std::array<void*, 6> blocks{};
  share_one_heap();
  mallopt(M_MMAP_THRESHOLD, kLargestThreshold);
  mallopt(M_TRIM_THRESHOLD, (blocks.size() + 2) * kLargestThreshold);
  // The blocks are never touched: they only grow the heap, so that the advice has addresses to apply to.
  for (void*& block : blocks) {
    block = std::malloc(kBlockSize);
    if (block == nullptr) break;
    madvise(static_cast<char*>(block) - reinterpret_cast<std::uintptr_t>(block) % kAlignment, kBlockSize + kAlignment,
            MADV_HUGEPAGE);
  }
  const auto start = reinterpret_cast<std::uintptr_t>(blocks[0]);
  for (void* block : blocks) std::free(block);
  // What lies before the first whole huge page is set aside, and never touched either.
  [[maybe_unused]] static void* volatile const unused = std::malloc(kHugePage - start % kHugePage);
}

void return_memory_promptly() {
  mallopt(M_MMAP_THRESHOLD, 1 << 20);
  mallopt(M_TRIM_THRESHOLD, 2 << 20);
}

}  // namespace

void tune_heap(HeapGoal goal) {
  switch (goal) {
    case HeapGoal::fast:
      return avoid_page_faults();
    case HeapGoal::small:
      return share_one_heap();
    case HeapGoal::capped:
      return return_memory_promptly();
  }
}

}  // namespace vfarch::cli
