#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "read/fetching.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

/// What was found in a segment, for each of its slices.
class SegmentResult {
 public:
  virtual ~SegmentResult() = default;
  virtual std::size_t memory_size() const = 0;
};

/// Scans each segment of a plan once, on all cores, ahead of the *caller*: the one thread that goes through the plan's
/// files in order. A segment's result is kept until the last file that uses it is done, within a budget of memory.
class ScanScheduler {
 public:
  using Scanner = std::function<std::unique_ptr<const SegmentResult>(const PlannedSegment&)>;

  /// The budget, in bytes.
  static constexpr std::size_t kDefaultBudget = 256U << 20;

  /// Each thread makes its own Scanner. `threads` counts the caller's.
  ScanScheduler(const SearchPlan& plan, unsigned threads, std::size_t budget,
                const std::function<Scanner()>& make_scanner);
  ScanScheduler(const ScanScheduler&) = delete;
  ScanScheduler& operator=(const ScanScheduler&) = delete;
  ~ScanScheduler();

  /// The result for the piece's segment. The piece must be a range, in a segment that is not ruled out. Null if the
  /// budget is spent or the segment is damaged: the caller then reads the piece itself, and so fails only if the damage
  /// is in that piece.
  const SegmentResult* result_for(const FilePiece& piece);

  /// To be called once for each piece of each file that is not decoded, unless the plan skips it.
  void release(const FilePiece& piece);

 private:
  enum class State : std::uint8_t { waiting, running, done };

  struct Slot {
    // Only the caller's thread touches these two, so they need no lock.
    std::uint64_t uses_left = 0;  ///< The pieces that have not been released.
    bool is_claimed = false;      ///< It is done and the caller knows, so `result` needs no lock.

    State state = State::waiting;
    bool is_wanted = true;                        ///< Until its last piece is released.
    bool is_ahead = false;                        ///< It counts in `ahead_`.
    std::unique_ptr<const SegmentResult> result;  ///< Only while it is done and wanted.
  };

  bool can_scan_ahead();
  void scan(std::uint32_t segment, const Scanner& scanner, std::unique_lock<std::mutex>& lock);
  void catch_up(Slot& slot);
  void work(const Scanner& scanner);

  const SearchPlan& plan_;
  const std::size_t budget_;
  std::size_t most_ahead_;
  std::vector<std::uint32_t> order_;  ///< The segments, as they are first needed.
  std::vector<Slot> slots_;
  std::optional<read::SegmentQueue> queue_;
  Scanner own_scanner_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t next_ = 0;   ///< In `order_`.
  std::size_t ahead_ = 0;  ///< Segments that were started, and that the caller has not reached.
  std::size_t used_ = 0;   ///< The memory of all results that the slots hold.
  bool is_stopping_ = false;
  std::vector<std::jthread> workers_;
};

}  // namespace vfarch::search
