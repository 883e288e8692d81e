#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "format/catalog/records.h"

namespace vfarch::read {

/// The recent reads of one segment, for an AccessPredictor.
class RecentReads {
  friend class AccessPredictor;

  std::atomic<std::uint64_t> last_tick_ = 0;
  std::atomic<std::uint32_t> run_length_ = 0;
  std::atomic<std::uint32_t> run_spent_ = 0;  ///< How much of the run has paid for decoding in order.
};

/// Guesses from the reads so far whether a reader is passing through a segment from start to end, or jumping about.
/// A *run* is the bytes that were read from a segment since it was last left alone for a while. Thread-safe: readers
/// that race can only make the guess worse, and a wrong guess costs only time.
class AccessPredictor {
 public:
  /// Notes a read of `size` bytes from the segment that has this history. Returns the length of its run.
  std::uint32_t note_read(RecentReads& history, std::uint32_t size);

  /// Whether a read at `offset`, whose run has this length, is worth a phrase table for `symbol_count` symbols.
  bool expects_more(const format::SegmentRecord& record, std::uint32_t offset, std::uint32_t run,
                    std::uint32_t symbol_count) const;

  /// Whether a run of this length is worth decoding `size` more bytes of a compact segment in order, those that it
  /// skips included. If so, the run is spent, and only its later reads count for the next time.
  static bool pays_for(RecentReads& history, std::uint32_t run, std::uint32_t size);

  /// Notes that a run has reached the segment's end, so that its reader is expected in the next segment. Returns
  /// whether the run was long enough to say that the reader will not come back.
  bool note_exit(const format::SegmentRecord& record, std::uint32_t run);

 private:
  std::atomic<std::uint64_t> ticks_ = 0;  ///< Counts the reads of all segments.
  /// The offsets in the content stream at which the last runs left a segment.
  std::array<std::atomic<std::uint64_t>, 8> exits_{};
  std::atomic<std::size_t> exit_count_ = 0;
};

}  // namespace vfarch::read
