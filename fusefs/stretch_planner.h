#pragma once

// Shares the decoding of one large file between two cores, for a reader who reads it in order.
//
// The kernel asks for too little at a time to keep two threads busy. So the file is cut into alternating parts: a
// *gap*, which the reader asks for as usual, and a *stretch*, which is stored ahead meanwhile. When the reader nears
// the stretch, that ends, and the next begins one gap further on. The reader passes through a stretch in the kernel's
// cache. Each thread thus keeps to segments of its own, and the faster one takes the larger share.

#include <optional>

#include "file_range.h"

namespace vfarch::fusefs {

/// Follows one reader: with several, both cores are busy anyway. For one thread at a time.
class StretchPlanner {
 public:
  /// Nothing is stored until this much has been read in order.
  static constexpr std::uint64_t kMinRun = 1U << 20;

  /// A stretch is no longer than this, nor than twice what has been read.
  static constexpr std::uint64_t kMaxStretch = 8U << 20;

  void note_read(const FileRange& read, std::uint64_t file_size);

  bool has_work() const { return next_ < stretch_end_; }

  /// The next part of the stretch. It starts on a page, and ends on one or with the file.
  std::optional<FileRange> take();

  /// Ends the stretch.
  void give_up() { stretch_end_ = next_; }

 private:
  Node inode_ = 0;
  std::uint64_t run_start_ = 0;
  std::uint64_t position_ = 0;       ///< The end of the furthest read.
  std::uint64_t stretch_start_ = 0;  ///< 0 before the first stretch.
  std::uint64_t stretch_end_ = 0;
  std::uint64_t next_ = 0;  ///< Where storing goes on. The stretch is over once this reaches its end.
};

}  // namespace vfarch::fusefs
