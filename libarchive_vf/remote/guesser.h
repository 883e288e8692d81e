#pragma once

// Decides what to fetch before it is asked for. A step is a read that had to wait for the server, or would have had to
// but for an earlier guess. After a step, the guess reaches twice as far as the bytes that were lately used around it.
// So a reader who works through a region gets ever more of it, and scattered reads start nothing, however many they
// are. A walk of the tree jumps about, yet comes back for nearly everything. When readers say that they walk, it is the
// number of steps near one place that counts, and not their bytes.
//
// All that is fetched is paid from a credit, which starts small and grows only as fetched bytes are used. No guess is
// made without credit. So whatever a reader does, it is sent at most kMostPerUsedByte times what it uses, and
// kFirstCredit more.

#include <deque>

#include "remote/blocks.h"

namespace vfarch::remote {

class Guesser {
 public:
  /// Reads within one aligned stretch of this size are one step.
  static constexpr std::uint64_t kStepSize = 64U << 10;

  static constexpr std::uint64_t kMostPerUsedByte = 4;
  static constexpr std::uint64_t kFirstCredit = 3U << 20;

  struct Guess {
    Range range;                     ///< Empty for none.
    std::uint64_t request_size = 0;  ///< Small at first, so that the first bytes come soon.
  };

  /// For an archive of `size` bytes, of which `memory` can be kept.
  Guesser(std::uint64_t size, std::uint64_t memory) : size_(size), memory_(memory) {}

  /// The next steps are part of a walk.
  void note_walk();

  /// For the first read of fetched bytes. `is_paid` is false for those that were fetched by a plan, and not charged.
  void note_use(Range range, bool is_paid);

  /// Whether one of the last few uses lies within a step's size of it.
  bool is_near_last_uses(Range range) const;

  /// Parts of the guess may have been fetched already, or lie past the archive's end.
  Guess step(Range needed);

  std::uint64_t credit() const { return credit_; }
  void charge(std::uint64_t bytes);

 private:
  Guess guess_by_steps(Range needed) const;
  Guess guess_by_use(Range needed) const;

  std::uint64_t size_;
  std::uint64_t memory_;
  std::uint64_t credit_ = kFirstCredit;  ///< At most the memory, so that thrift long ago pays for no waste now.
  std::uint64_t charged_ = 0;
  std::uint64_t used_ = 0;           ///< Of what was charged.
  std::size_t steps_of_walk_ = 0;    ///< How many more steps count as a walk's.
  std::deque<std::uint64_t> steps_;  ///< The offsets of the last ones.
  std::deque<Range> uses_;           ///< The last ones, with those that continue each other joined.
};

}  // namespace vfarch::remote
