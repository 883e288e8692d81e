#include "vfarch/tooling/machine.h"

#include <sched.h>

#include <algorithm>
#include <thread>

#include "io/cpu_quota.h"

namespace vfarch {

unsigned core_count() {
  cpu_set_t set;
  const unsigned cores =
      sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : std::thread::hardware_concurrency();
  if (cores <= 1) return 1;
  static const std::optional<unsigned> quota = io::own_cpu_quota();
  return std::min(cores, quota.value_or(cores));
}

}  // namespace vfarch
