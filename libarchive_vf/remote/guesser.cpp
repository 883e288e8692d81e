#include "remote/guesser.h"

#include <bit>

namespace vfarch::remote {
namespace {

constexpr std::size_t kRememberedSteps = 128;

/// A reader of the catalog goes through several tables by turns.
constexpr std::size_t kLastUses = 8;

/// One small file takes a step or two, and starts no guess.
constexpr std::uint64_t kFreeSteps = 2;

/// Each further step in a region adds this to the reach: roughly what a fast link moves in the time of one trip.
constexpr std::uint64_t kReachPerStep = 1U << 20;

constexpr std::uint64_t kLeastRequestSize = 512U << 10;

constexpr std::uint64_t kLeastReach = 256U << 10;

/// The end moves on by whole requests, or each step would add a sliver.
Guesser::Guess reaching(std::uint64_t begin, Range needed, std::uint64_t reach) {
  const std::uint64_t request_size = std::clamp(reach / 2, std::min(reach, kLeastRequestSize), kMaxRequestSize);
  return {between(begin, round_down(needed.end() + reach, request_size)), request_size};
}

}  // namespace

void Guesser::note_walk() { steps_of_walk_ = kRememberedSteps; }

void Guesser::note_use(Range range, bool is_paid) {
  credit_ = std::min(memory_, credit_ + (kMostPerUsedByte - (is_paid ? 0 : 1)) * range.size);
  if (!is_paid) return;
  used_ += range.size;
  const auto before = std::ranges::find_if(
      uses_, [&](Range use) { return use.offset <= range.offset && range.offset <= use.end() + kBlockSize; });
  if (before != uses_.end()) {
    range = between(before->offset, std::max(before->end(), range.end()));
    uses_.erase(before);
  }
  if (uses_.size() == kRememberedSteps) uses_.pop_back();
  uses_.push_front(range);
}

bool Guesser::is_near_last_uses(Range range) const {
  const auto count = static_cast<std::ptrdiff_t>(std::min(uses_.size(), kLastUses));
  return std::any_of(uses_.begin(), uses_.begin() + count, [&](Range use) {
    return use.offset < range.end() + kStepSize && range.offset < use.end() + kStepSize;
  });
}

void Guesser::charge(std::uint64_t bytes) {
  credit_ -= std::min(credit_, bytes);
  charged_ += bytes;
}

Guesser::Guess Guesser::step(Range needed) {
  if (steps_.size() == kRememberedSteps) steps_.pop_front();
  steps_.push_back(needed.offset);
  if (steps_of_walk_ == 0) return guess_by_use(needed);
  --steps_of_walk_;
  return guess_by_steps(needed);
}

Guesser::Guess Guesser::guess_by_use(Range needed) const {
  // A quarter of the memory leaves room for what lies behind, and for a second region.
  for (std::uint64_t reach = std::bit_floor(memory_ / 4); reach >= kLeastReach; reach /= 2) {
    const Range around = between(needed.offset - std::min(needed.offset, reach), needed.end() + reach);
    std::uint64_t used = 0;
    for (const Range use : uses_) used += overlap(use, around).size;
    if (2 * used >= reach) return reaching(needed.offset, needed, reach);
  }
  return {};
}

Guesser::Guess Guesser::guess_by_steps(Range needed) const {
  // A walk will visit the other regions too, each of which would cost some trips at first.
  if (steps_.size() > kFreeSteps && size_ <= memory_ / 2 && size_ <= charged_ + credit_)
    return {{0, size_}, kMaxRequestSize};
  // One region may take a third of what is earned, as a walk goes through several by turns.
  const std::uint64_t widest = std::min(memory_ / 4, kReachPerStep + used_);
  for (std::uint64_t reach = std::bit_floor(widest); reach >= kReachPerStep; reach /= 2) {
    std::uint64_t count = 0;
    std::uint64_t lowest = needed.offset;
    for (const std::uint64_t offset : steps_) {
      if (offset + reach < needed.offset || offset > needed.offset + reach) continue;
      ++count;
      lowest = std::min(lowest, offset);
    }
    if (count >= kFreeSteps + reach / kReachPerStep) return reaching(lowest, needed, reach);
  }
  if (steps_.size() <= kFreeSteps) return {};
  return {{needed.offset, needed.size + kLeastRequestSize}, kMaxRequestSize};
}

}  // namespace vfarch::remote
