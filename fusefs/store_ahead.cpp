#include "store_ahead.h"

#include <pthread.h>
#include <sched.h>

#include <fuse_lowlevel.h>

#include "signals.h"
#include "vfarch/tooling/access.h"

namespace vfarch::fusefs {
namespace {

using Clock = WalkPlanner::Clock;

/// Gives way to other threads until `is_done`, but no longer than a store or a reader's pass over a few files takes.
template <class Condition>
void wait_briefly(const Condition& is_done) {
  constexpr std::chrono::microseconds kLimit(200);
  if (is_done()) return;
  for (const auto deadline = Clock::now() + kLimit; !is_done() && Clock::now() < deadline;) ::sched_yield();
}

}  // namespace

StoreAhead::StoreAhead(Tree& tree, fuse_session* session, const Connection& connection, bool poll)
    : tree_(tree), session_(session), connection_(connection), poll_(poll), forecast_(tree) {
  make_exit_signals_deferrable();
}

void StoreAhead::note_listing(Node directory, bool is_start, std::span<const FileRange> files) {
  const std::lock_guard lock(mutex_);
  walks_.note_listing(directory, is_start, files);
}

void StoreAhead::note_end_of_listing(Node directory) {
  std::unique_lock lock(mutex_);
  const bool can_forecast = walks_.note_end_of_listing(directory, Clock::now()) && walks_.goes_forwards();
  if (can_forecast) forecast_.note_entry(directory);
  wake_and_unlock(lock, can_forecast);
}

std::size_t StoreAhead::read(Node inode, std::uint64_t offset, std::span<char> buffer) {
  const File file = tree_.file(inode);
  const FileRange asked{inode, offset, buffer.size()};
  std::unique_lock lock(mutex_);
  const bool is_walking = offset == 0 && walks_.note_read(inode, Clock::now());
  stretches_.note_read(asked, file.size());
  bool is_close = is_walking && walks_.are_close(inode, under_way_.inode);
  if (under_way_.inode == inode) {
    if (asked.offset < under_way_.end() && under_way_.offset < asked.end()) is_overtaken_ = true;
    is_close = !is_overtaken_ && asked.end() <= under_way_.offset && under_way_.offset <= asked.end() + kMaxStored;
  }
  const std::uint64_t awaited = is_close ? started_ : 0;
  wake_and_unlock(lock);

  const std::optional<std::string> ready = is_walking ? forecast_.take(inode) : std::nullopt;
  const std::size_t size = ready && ready->size() >= std::min<std::uint64_t>(buffer.size(), file.size())
                               ? ready->copy(buffer.data(), buffer.size())
                               : read_file(file, offset, buffer, is_walking ? Access::walk : Access::unknown);
  // Once it has its reply, the reader would run into a store that is close.
  wait_briefly([&] { return finished_ >= awaited; });
  return size;
}

void StoreAhead::wake_and_unlock(std::unique_lock<std::mutex>& lock, bool for_forecast) {
  const bool has_work = !has_given_up_ && (for_forecast || walks_.has_work() || stretches_.has_work());
  if (has_work) {
    is_called_ = true;
    try {
      if (!thread_.joinable()) thread_ = start_thread([this](const std::stop_token& stop) { work(stop); });
    } catch (const std::system_error&) {
      // The system has no thread to give, so the reader asks for everything.
    }
  }
  lock.unlock();
  if (has_work) called_.notify_one();
}

void StoreAhead::work(const std::stop_token& stop) {
  const AbortWatcher watcher(connection_);
  ::pthread_setname_np(::pthread_self(), "store ahead");
  std::vector<char> buffer(kMaxStored);
  while (!stop.stop_requested() && watcher.is_watching()) {
    is_busy_ = true;
    is_called_ = false;
    if (store_next(buffer) || forecast_.advance()) continue;
    if (poll_) wait_briefly([&] { return is_called_.load(); });
    if (is_called_) continue;
    is_busy_ = false;
    std::unique_lock lock(mutex_);
    called_.wait(lock, stop, [&] { return is_called_.load(); });
  }
  has_given_up_ = true;
  is_busy_ = false;
}

bool StoreAhead::store_next(std::span<char> buffer) {
  std::unique_lock lock(mutex_);
  const bool is_stretch = stretches_.has_work();
  const std::optional<FileRange> range = is_stretch ? stretches_.take() : walks_.take();
  if (!range) return false;
  ++started_;
  under_way_ = *range;
  is_overtaken_ = false;
  lock.unlock();
  const bool has_failed = !store(*range, buffer.first(range->size), is_stretch ? Access::unknown : Access::walk);
  ++finished_;
  lock.lock();
  under_way_ = {};
  if (has_failed && is_stretch) stretches_.give_up();
  if (has_failed && !is_stretch) walks_.give_up_near(range->inode);
  return true;
}

bool StoreAhead::store(const FileRange& range, std::span<char> buffer, Access access) {
  try {
    std::optional<std::string> ready = range.offset == 0 ? forecast_.take(range.inode) : std::nullopt;
    const std::span<char> bytes =
        ready ? std::span(*ready) : buffer.first(read_file(tree_.file(range.inode), range.offset, buffer, access));
    if (is_overtaken_) return true;
    fuse_bufvec notice{};
    notice.count = 1;
    notice.buf[0].size = bytes.size();
    notice.buf[0].mem = bytes.data();
    // It fails if the kernel has dropped the inode, and then the neighbours are probably gone too.
    int result = -1;
    run_before_exit([&] {
      result = fuse_lowlevel_notify_store(session_, range.inode, static_cast<off_t>(range.offset), &notice, {});
    });
    return result == 0;
  } catch (const std::exception&) {
    return false;
  }
}

}  // namespace vfarch::fusefs
