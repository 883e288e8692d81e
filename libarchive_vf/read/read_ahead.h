#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "read/segment_store.h"

namespace vfarch::read {

/// Decodes whole segments into the cache on its own thread, for sequential readers to copy from. Thread-safe.
class ReadAhead {
 public:
  ReadAhead(const SegmentStore& segments, Cache& cache) : segments_(segments), cache_(cache) {}

  /// Only a hint. The thread starts at the first one, so a process may fork until then.
  void request(const format::SegmentRecord& record);

  /// Fills `out` if the segment has been decoded ahead.
  bool take(const format::SegmentRecord& record, std::uint32_t offset, std::span<char> out);

 private:
  void work(const std::stop_token& stop);

  const SegmentStore& segments_;
  Cache& cache_;
  std::mutex mutex_;
  std::condition_variable_any requested_;
  std::deque<format::SegmentRecord> waiting_;
  std::deque<std::uint64_t> recent_;  ///< The section offsets of the last requests.
  std::jthread thread_;
};

}  // namespace vfarch::read
