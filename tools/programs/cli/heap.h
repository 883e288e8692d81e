#pragma once

namespace vfarch::cli {

enum class HeapGoal {
  /// Few page faults: all threads share one heap, which keeps what is freed and asks for huge pages. Giving a segment's
  /// large arrays back to the kernel each time would cost a fifth of a pack's time.
  fast,
  /// All threads share one heap, so that what one frees another can use. It has no huge pages, which would make all of
  /// each thread's buffers resident.
  small,
  /// For a program under a cap on its memory: large blocks go back to the kernel when they are freed.
  capped,
};

/// Sets up the C library's allocator. Call it before any thread starts.
void tune_heap(HeapGoal goal);

}  // namespace vfarch::cli
