#pragma once

namespace vfarch::cli {

/// What one thread frees, another can use, so memory does not pile up in each. Call it before any thread starts.
void share_one_heap();

/// For a program that would spend much of its time in page faults: all threads share one heap, which keeps what is
/// freed and asks for huge pages. Call it before any thread starts.
void avoid_page_faults();

/// The opposite, for a program under a cap on its memory: large blocks go back to the kernel when they are freed.
void return_memory_promptly();

}  // namespace vfarch::cli
