#include "remote/guesser.h"

#include <bit>

namespace vfarch::remote {
namespace {

constexpr std::size_t kRememberedSteps = 128;

/// One small file takes a step or two, and starts no guess.
constexpr std::uint64_t kFreeSteps = 2;

/// Each further step in a region adds this to the reach: roughly what a fast link moves in the time of one trip.
constexpr std::uint64_t kReachPerStep = 1U << 20;

/// A reader who has got this far is likely to visit other regions too, each of which would cost some trips at first.
/// So an archive that fits in memory with ease is then fetched whole.
constexpr std::uint64_t kReachForAll = 8U << 20;

constexpr std::uint64_t kLeastRequestSize = 512U << 10;

}  // namespace

Guesser::Guess Guesser::step(Range needed) {
  credit_ = std::min(memory_, credit_ + 2 * std::max(needed.size, kStepSize));
  if (steps_.size() == kRememberedSteps) steps_.pop_front();
  steps_.push_back(needed.offset);
  // A quarter of the memory leaves room for what lies behind, and for a second region.
  for (std::uint64_t reach = std::bit_floor(memory_ / 4); reach >= kReachPerStep; reach /= 2) {
    std::uint64_t count = 0;
    std::uint64_t lowest = needed.offset;
    for (const std::uint64_t offset : steps_) {
      if (offset + reach < needed.offset || offset > needed.offset + reach) continue;
      ++count;
      lowest = std::min(lowest, offset);
    }
    if (count < kFreeSteps + reach / kReachPerStep) continue;
    if (reach >= kReachForAll && size_ <= memory_ / 2) return {{0, size_}, kMaxRequestSize};
    // The end moves on by whole requests, or each step would add a sliver.
    const std::uint64_t request_size = std::clamp(reach / 2, kLeastRequestSize, kMaxRequestSize);
    return {between(lowest, round_down(needed.end() + reach, request_size)), request_size};
  }
  return {};
}

bool Guesser::spend(std::uint64_t bytes) {
  if (bytes > credit_) return false;
  credit_ -= bytes;
  return true;
}

}  // namespace vfarch::remote
