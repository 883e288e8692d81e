#pragma once

namespace vfarch {

/// While one exists, this thread's reads count as part of a walk that reads everything, though not quite in the order
/// of the content. Each segment is then made ready for long reads at its first touch, and stays so for the latecomers.
/// It changes only the speed.
class WalkHint {
 public:
  explicit WalkHint(bool is_walking = true);
  WalkHint(const WalkHint&) = delete;
  WalkHint& operator=(const WalkHint&) = delete;
  ~WalkHint();

  static bool is_given();

 private:
  bool before_;
};

}  // namespace vfarch
