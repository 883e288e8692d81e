#include "io/stop_flag.h"

namespace vfarch::io {
namespace {

thread_local const volatile std::int32_t* stop_flag = nullptr;

}  // namespace

void set_stop_flag(const volatile std::int32_t* flag) { stop_flag = flag; }

void stop_if_asked() {
  if (stop_flag != nullptr && __atomic_load_n(stop_flag, __ATOMIC_RELAXED) != 0) throw Stopped();
}

}  // namespace vfarch::io
