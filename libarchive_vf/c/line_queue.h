#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <optional>

#include "c/boundary.h"
#include "vfarch/search.h"

namespace vfarch::c {

/// A found line as C sees it, with the memory that it points into.
class OwnedLine {
 public:
  OwnedLine() = default;
  OwnedLine(const OwnedLine&) = delete;
  OwnedLine& operator=(const OwnedLine&) = delete;

  /// Without `keep`, the text is not copied, and lasts only as long as `found`.
  const vfarch_line* assign(const FoundLine& found, bool numbered, bool keep);
  const vfarch_line* get() const { return &line_; }

 private:
  std::string path_;
  std::string text_;
  std::vector<vfarch_range> matches_;
  vfarch_line line_{};
};

/// Carries lines from the thread that finds them to the one that takes them, in batches, within a bound on memory.
class LineQueue {
 public:
  using Batch = std::deque<OwnedLine>;

  /// Waits while the queue is full. False once it is abandoned.
  bool push(const FoundLine& found, bool numbered);

  /// No more lines come. A failure is thrown by take(), after the lines that came before it.
  void finish(std::exception_ptr failure);

  /// Replaces `batch` with all lines that wait, which are none at the end. False if `patience` ran out first.
  bool take(Batch& batch, std::optional<std::chrono::milliseconds> patience);

  void abandon();

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  Batch waiting_;
  std::size_t waiting_size_ = 0;
  bool is_finished_ = false;
  bool is_abandoned_ = false;
  std::exception_ptr failure_;
};

}  // namespace vfarch::c
