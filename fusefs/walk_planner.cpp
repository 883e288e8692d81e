// Each read is judged against the last one in its directory: the next file, one near it, or a jump. The judgements make
// one score for the whole mount, since a walk goes from one directory to another. Each directory has its own window.

#include "walk_planner.h"

#include <algorithm>
#include <cassert>
#include <cstdlib>

namespace vfarch::fusefs {
namespace {

/// A read of the next file adds 1 to the score, and a jump takes kJumpCost away. From kWalking on it is a walk.
constexpr int kWalking = 3;
constexpr int kMaxScore = 8;
constexpr int kJumpCost = 2;

/// A read that leaves out at most this many files is no jump: the threads of a parallel walk overtake each other.
constexpr std::ptrdiff_t kMaxLeftOut = 2;

/// A read that is further than this from the last one is a jump, whatever lies between.
constexpr std::ptrdiff_t kMaxDistance = 4 * WalkPlanner::kMaxWindow / WalkPlanner::kMinWeight;

/// The first window. It doubles with each read in order, so that a short walk wastes little.
constexpr std::uint64_t kMinWindow = 64U << 10;

/// A walk is over after so long without a read in order.
constexpr std::chrono::seconds kMaxSilence(2);

/// Or after so many listings without one, as when find follows grep.
constexpr unsigned kMaxUnreadListings = 3;

/// In files.
constexpr std::ptrdiff_t kClose = 2;

constexpr std::size_t kMaxActive = 32;

}  // namespace

WalkPlanner::Index WalkPlanner::Directory::skip_done(Index index) const {
  while (has(index) && is_done[index]) index += step;
  return index;
}

void WalkPlanner::note_listing(Node number, bool is_start, std::span<const FileRange> files) {
  // The kernel keeps a listing as long as it can. If it asks again, it has probably dropped the files too.
  if (is_start) forget(number);
  if (files.empty()) return;
  while (listed_ + files.size() > kMaxListed && !by_age_.empty() && by_age_.front() != number) {
    forget(by_age_.front());
  }
  if (listed_ + files.size() > kMaxListed) return;
  const auto [found, is_new] = directories_.try_emplace(number);
  if (is_new) by_age_.push_back(number);
  Directory& directory = found->second;
  directory.is_done.resize(directory.files.size() + files.size());
  for (const FileRange& file : files) {
    if (!places_.try_emplace(file.inode, Place{number, std::ssize(directory.files)}).second) continue;
    directory.files.push_back(file);
    ++listed_;
  }
  assert(listed_ == places_.size() && by_age_.size() == directories_.size());
}

bool WalkPlanner::note_end_of_listing(Node number, Clock::time_point now) {
  if (score_ < kWalking || now - last_in_order_ > kMaxSilence || ++unread_listings_ > kMaxUnreadListings) return false;
  const auto found = directories_.find(number);
  if (found != directories_.end() && !found->second.last && !found->second.next) {
    Directory& directory = found->second;
    directory.step = step_;
    open_window(number, directory, goes_forwards() ? 0 : std::ssize(directory.files) - 1);
  }
  return true;
}

bool WalkPlanner::are_close(Node first, Node second) const {
  const auto one = places_.find(first);
  const auto other = places_.find(second);
  return one != places_.end() && other != places_.end() && one->second.directory == other->second.directory &&
         std::abs(one->second.index - other->second.index) <= kClose;
}

WalkPlanner::Order WalkPlanner::judge(Directory& directory, Index index) const {
  if (!directory.last) {
    const Index after = std::ssize(directory.files) - 1 - index;
    directory.origin = index;
    directory.step = index == after ? step_ : index < after ? 1 : -1;
    return std::min(index, after) <= kMaxLeftOut ? Order::near : Order::jump;
  }
  const auto [low, high] = std::minmax(*directory.last, index);
  const auto done = directory.is_done.begin();
  const Index left_out = high - low > kMaxDistance ? kMaxDistance : std::count(done + low, done + high + 1, false);
  if (left_out > kMaxLeftOut) {
    directory.origin = index;
    return Order::jump;
  }
  directory.step = index > directory.origin ? 1 : -1;
  return left_out == 0 ? Order::next : Order::near;
}

bool WalkPlanner::note_read(Node file, Clock::time_point now) {
  const auto place = places_.find(file);
  if (place == places_.end()) return false;
  const auto [number, index] = place->second;
  Directory& directory = directories_.at(number);
  if (directory.is_done[index]) {
    // The reader has caught up with the file that is being stored, and needs a new fence ahead of it.
    if (directory.next == index && score_ >= kWalking) open_window(number, directory, index);
    return score_ >= kWalking;
  }
  directory.is_done[index] = true;
  if (now - last_in_order_ > kMaxSilence) end_walk();

  const Index step_before = directory.step;
  const Order order = judge(directory, index);
  if (order == Order::jump || directory.step != step_before) {
    directory.next.reset();
    std::erase(active_, number);
  }
  directory.last = index;
  if (order == Order::jump) {
    score_ -= kJumpCost;
    if (score_ < kWalking) end_walk();
    return false;
  }
  last_in_order_ = now;
  unread_listings_ = 0;
  if (order == Order::next) {
    score_ = std::min(score_ + 1, kMaxScore);
    step_ = directory.step;
  }
  if (score_ < kWalking) return false;
  window_ = std::clamp(2 * window_, kMinWindow, kMaxWindow);
  const bool is_storing_ahead = directory.next && (*directory.next - index) * directory.step > 0;
  open_window(number, directory, is_storing_ahead ? *directory.next : index);
  return true;
}

void WalkPlanner::open_window(Node number, Directory& directory, Index fence) {
  directory.next = directory.skip_done(fence) + directory.step;
  directory.allowance = window_;
  std::erase(active_, number);
  if (!directory.has(*directory.next)) return;
  if (active_.size() == kMaxActive) active_.erase(active_.begin());
  active_.push_back(number);
}

std::optional<FileRange> WalkPlanner::take() {
  for (; !active_.empty(); active_.pop_back()) {
    Directory& directory = directories_.at(active_.back());
    const Index index = directory.skip_done(directory.next.value());
    directory.next = index;
    if (!directory.has(index) || directory.allowance == 0) continue;
    directory.is_done[index] = true;
    const FileRange file{directory.files[index].inode, 0, std::min(directory.files[index].size, kMaxStored)};
    directory.allowance -= std::min(directory.allowance, std::max(file.size, kMinWeight));
    return file;
  }
  return std::nullopt;
}

void WalkPlanner::give_up_near(Node file) {
  if (const auto place = places_.find(file); place != places_.end()) std::erase(active_, place->second.directory);
}

void WalkPlanner::forget(Node number) {
  const auto found = directories_.find(number);
  if (found == directories_.end()) return;
  for (const FileRange& file : found->second.files) places_.erase(file.inode);
  listed_ -= found->second.files.size();
  directories_.erase(found);
  by_age_.erase(std::ranges::find(by_age_, number));
  std::erase(active_, number);
}

void WalkPlanner::end_walk() {
  score_ = 0;
  window_ = 0;
  active_.clear();
}

}  // namespace vfarch::fusefs
