#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace vfarch::io {

/// The tightest CPU quota of a process's cgroup and those above it, in cores, rounded up. `membership` is the text of
/// /proc/self/cgroup, and `mounts` stands for /sys/fs/cgroup. Both versions of cgroups count.
std::optional<unsigned> cpu_quota(std::string_view membership, const std::string& mounts);

/// That of this process.
std::optional<unsigned> own_cpu_quota();

}  // namespace vfarch::io
