#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "read/content/segment_store.h"

namespace vfarch::read {

/// Fetches segments and builds their phrase tables on its own thread, ahead of sequential readers. The reader still
/// copies the phrases out itself, because passing decoded bytes between cores costs more than that. Thread-safe.
class ReadAhead {
 public:
  /// How many segments ahead a reader should request. One is too few, because the thread takes about as long to wake as
  /// the reader takes for a segment.
  static constexpr std::size_t kDistance = 3;

  explicit ReadAhead(const SegmentStore& segments) : segments_(segments) {}

  /// Only a hint. The thread starts at the first one, so a process may fork until then.
  void request(const format::SegmentRecord& record);

 private:
  void work(const std::stop_token& stop);

  const SegmentStore& segments_;

  std::mutex mutex_;
  std::condition_variable_any requested_;
  std::deque<format::SegmentRecord> waiting_;
  std::deque<std::uint64_t> recent_;  ///< The section offsets of the last requests.
  std::jthread thread_;
};

}  // namespace vfarch::read
