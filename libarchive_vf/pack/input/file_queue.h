#pragma once

#include <deque>

#include "io/work_queue.h"
#include "pack/input/file_order.h"

namespace vfarch::packing {

/// Hands out a group's files in order, while other threads open and read the small ones ahead. In a tree of many
/// duplicates, those system calls are most of the packing thread's work.
class FileQueue {
 public:
  FileQueue(const FileGroup& group, const FileOpener& open, unsigned threads);

  /// The group's next file. It lasts until the next call.
  InputFile& next();

 private:
  struct Batch {
    std::span<const FileGroup::Member> members;
    std::vector<std::unique_ptr<InputFile>> files;  ///< Null for one that was not read ahead.
    format::Array<char> bytes;
    std::future<void> loaded;
  };

  void start_batch(format::Array<char> bytes);
  void load(Batch& batch) const;

  const FileOpener& open_;
  std::span<const FileGroup::Member> unstarted_;
  std::deque<Batch> batches_;
  std::size_t taken_ = 0;  ///< From the first batch.
  std::unique_ptr<InputFile> current_;
  io::WorkQueue queue_;  ///< Last, so that its threads end before the batches do.
};

}  // namespace vfarch::packing
