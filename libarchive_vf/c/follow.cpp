// Following one file from generation to generation.

#include "vfarch/tooling/follow.h"

#include <algorithm>
#include <cerrno>
#include <chrono>

#include "c/boundary.h"
#include "io/stop_flag.h"

using namespace vfarch;
using namespace vfarch::c;

struct vfarch_follower {
  vfarch_follower(const vfarch_archive* archive, std::string followed)
      : path(std::move(followed)),
        steps(follower_of(archive, [this](const std::string& line) { warnings.push_back(line); })) {}

  std::string path;
  std::vector<std::string> warnings;  ///< Those not yet passed on.
  std::unique_ptr<Follower> steps;
  std::vector<Addition> additions;  ///< Those of the last step that are not yet passed on.
};

namespace {

/// One who waits looks at the stop flag this often.
constexpr std::chrono::milliseconds kLongestWait{500};

}  // namespace

int32_t vfarch_open_follower(const vfarch_archive* archive, const char* path, vfarch_follower** follower) {
  return guarded([&] {
    *not_null(follower, "follower") = nullptr;
    *follower = new vfarch_follower(archive, not_null(path, "path"));
    return VFARCH_OK;
  });
}

int64_t vfarch_next_addition(vfarch_follower* follower, int32_t wait_ms, vfarch_file** file) {
  return guarded_with_warnings([&](const WarningHandler& warn) -> std::int64_t {
    *not_null(file, "file") = nullptr;
    Follower& steps = *not_null(follower, "follower")->steps;
    using Clock = std::chrono::steady_clock;
    const auto end = wait_ms < 0 ? Clock::time_point::max() : Clock::now() + std::chrono::milliseconds(wait_ms);
    do {
      io::stop_if_asked();
      const auto left = std::chrono::ceil<std::chrono::milliseconds>(end - Clock::now());
      std::vector<Addition>& additions = follower->additions;
      const bool has_moved =
          additions.empty() && steps.next(std::clamp(left, std::chrono::milliseconds(0), kLongestWait));
      std::ranges::for_each(follower->warnings, warn);
      follower->warnings.clear();
      if (has_moved) additions = steps.additions_to(follower->path);
      if (!additions.empty()) {
        const Addition added = additions.front();
        *file = new_file(steps.archive(), steps.archive().open_file(added.stat.inode));
        additions.erase(additions.begin());
        return static_cast<std::int64_t>(added.offset);
      }
    } while (Clock::now() < end);
    return fail(VFARCH_ERROR_NOT_READY, EAGAIN, "nothing has been added yet");
  });
}

void vfarch_close_follower(vfarch_follower* follower) { delete follower; }
