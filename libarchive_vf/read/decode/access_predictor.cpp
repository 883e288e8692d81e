#include "read/decode/access_predictor.h"

#include <algorithm>

#include "format/segment/segment.h"

namespace vfarch::read {
namespace {

/// Reads of a segment are one run if they are at most this many reads apart, because a directory walk visits other
/// segments in between, for duplicates and for files of other kinds.
constexpr std::uint64_t kMaxPause = 12;

/// A phrase table is built once a run has this many bytes for each symbol. Building it, in memory that may be fresh,
/// costs about as much as expanding that many bytes without it.
constexpr std::uint32_t kTableBytesPerSymbol = 8;
constexpr std::uint32_t kMinTableRun = 8192;

/// A compact segment's short path takes about this many times as long for a byte as decoding in order does.
constexpr std::uint64_t kShortPathCost = 4;

/// A run this long that reaches a segment's end comes from a reader who is passing through.
constexpr std::uint32_t kPassingRun = 128U << 10;

}  // namespace

std::uint32_t AccessPredictor::note_read(RecentReads& history, std::uint32_t size) {
  constexpr auto kRelaxed = std::memory_order_relaxed;
  const std::uint64_t tick = ticks_.fetch_add(1, kRelaxed);
  const bool goes_on = tick - history.last_tick_.load(kRelaxed) <= kMaxPause;
  const std::uint32_t run = size + (goes_on ? history.run_length_.load(kRelaxed) : 0);
  if (!goes_on || run > format::kMaxSegmentLength) history.run_spent_.store(0, kRelaxed);
  history.last_tick_.store(tick, kRelaxed);
  history.run_length_.store(std::min(run, format::kMaxSegmentLength), kRelaxed);
  return run;
}

bool AccessPredictor::expects_more(const format::SegmentRecord& record, std::uint32_t offset, std::uint32_t run,
                                   std::uint32_t symbol_count) const {
  const std::uint64_t start = record.content_offset;
  if (offset == 0 && start != 0 && std::find(exits_.begin(), exits_.end(), start) != exits_.end()) return true;
  return run >= std::max(kMinTableRun, symbol_count * kTableBytesPerSymbol);
}

bool AccessPredictor::pays_for(RecentReads& history, std::uint32_t run, std::uint32_t size) {
  const std::uint32_t unspent = run - std::min(run, history.run_spent_.load(std::memory_order_relaxed));
  if (size > kShortPathCost * unspent) return false;
  history.run_spent_.store(run, std::memory_order_relaxed);
  return true;
}

bool AccessPredictor::note_exit(const format::SegmentRecord& record, std::uint32_t run) {
  exits_[exit_count_++ % exits_.size()] = record.content_end();
  return run >= kPassingRun;
}

}  // namespace vfarch::read
