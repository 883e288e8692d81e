#include "c/line_queue.h"

namespace vfarch::c {
namespace {

/// In bytes. It is enough that the two threads seldom wait for each other.
constexpr std::size_t kMaxWaiting = 1U << 20;

}  // namespace

const vfarch_line* OwnedLine::assign(const FoundLine& found, bool numbered, bool keep) {
  matches_.clear();
  for (const MatchRange& match : found.matches) matches_.push_back({match.begin, match.end});
  line_ = {.path = path_.assign(found.path).c_str(),
           .text = keep ? text_.assign(found.text).data() : found.text.data(),
           .size = found.text.size(),
           .offset = found.offset,
           .number = numbered ? found.number : 0,
           .matches = matches_.data(),
           .match_count = matches_.size(),
           .is_context = found.is_context,
           .first_generation = found.generations.first,
           .last_generation = found.generations.last,
           .has_time = found.time.has_value(),
           .time_seconds = found.time.value_or(Timestamp{}).seconds,
           .time_nanoseconds = found.time.value_or(Timestamp{}).nanoseconds};
  return &line_;
}

bool LineQueue::push(const FoundLine& found, bool numbered) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return waiting_size_ < kMaxWaiting || is_abandoned_; });
  if (is_abandoned_) return false;
  OwnedLine& line = waiting_.emplace_back();
  try {
    line.assign(found, numbered, true);
  } catch (...) {
    waiting_.pop_back();
    throw;
  }
  waiting_size_ += sizeof line + found.path.size() + found.text.size() + found.matches.size_bytes();
  if (waiting_.size() == 1) changed_.notify_all();
  return true;
}

void LineQueue::finish(std::exception_ptr failure) {
  const std::lock_guard lock(mutex_);
  is_finished_ = true;
  failure_ = std::move(failure);
  changed_.notify_all();
}

bool LineQueue::take(Batch& batch, std::optional<std::chrono::milliseconds> patience) {
  batch.clear();
  std::unique_lock lock(mutex_);
  const auto is_ready = [&] { return !waiting_.empty() || is_finished_; };
  if (!patience) {
    changed_.wait(lock, is_ready);
  } else if (!changed_.wait_for(lock, *patience, is_ready)) {
    return false;
  }
  if (waiting_.empty() && failure_) std::rethrow_exception(failure_);
  batch.swap(waiting_);
  waiting_size_ = 0;
  changed_.notify_all();
  return true;
}

void LineQueue::abandon() {
  const std::lock_guard lock(mutex_);
  is_abandoned_ = true;
  changed_.notify_all();
}

}  // namespace vfarch::c
