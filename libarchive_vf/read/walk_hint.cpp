#include "vfarch/tooling/walk_hint.h"

#include <utility>

namespace vfarch {
namespace {

thread_local bool thread_is_walking = false;

}  // namespace

WalkHint::WalkHint(bool is_walking) : before_(std::exchange(thread_is_walking, is_walking)) {}
WalkHint::~WalkHint() { thread_is_walking = before_; }

bool WalkHint::is_given() { return thread_is_walking; }

}  // namespace vfarch
