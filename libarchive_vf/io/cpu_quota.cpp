#include "io/cpu_quota.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdlib>

#include "io/file.h"
#include "io/path.h"

namespace vfarch::io {
namespace {

/// Empty if it cannot be read.
std::string read_small_file(const std::string& path) {
  std::array<char, 8192> buffer;
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  const ssize_t size = file ? ::read(file.get(), buffer.data(), buffer.size()) : 0;
  return {buffer.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
}

/// Version 2 has "QUOTA PERIOD" in one file, with "max" for none. Version 1 has a file for each, with -1 for none.
std::optional<unsigned> quota_of(const std::string& group, bool is_version_2) {
  const std::string text = read_small_file(group + (is_version_2 ? "/cpu.max" : "/cpu.cfs_quota_us"));
  char* rest = nullptr;
  const std::int64_t quota = std::strtoll(text.c_str(), &rest, 10);
  if (quota <= 0) return std::nullopt;
  const std::string period_text = is_version_2 ? rest : read_small_file(group + "/cpu.cfs_period_us");
  const std::int64_t period = std::strtoll(period_text.c_str(), nullptr, 10);
  if (period <= 0) return std::nullopt;
  return static_cast<unsigned>(std::min<std::int64_t>((quota - 1) / period + 1, INT_MAX));
}

std::optional<unsigned> tightest_quota(const std::string& mount, std::string_view path, bool is_version_2) {
  // A container may be told its cgroup's whole path, and yet see only the part below one of its ancestors.
  while (!path.empty() && ::access(join_path(mount, path).c_str(), F_OK) != 0) {
    path.remove_prefix(std::min(path.find('/'), path.size() - 1) + 1);
  }
  std::optional<unsigned> tightest;
  for (;; path = parent_of(path)) {
    const std::optional<unsigned> quota = quota_of(join_path(mount, path), is_version_2);
    if (quota) tightest = std::min(*quota, tightest.value_or(*quota));
    if (path.empty()) return tightest;
  }
}

}  // namespace

std::optional<unsigned> cpu_quota(std::string_view membership, const std::string& mounts) {
  std::optional<std::string_view> unified;
  // A line is "NUMBER:CONTROLLERS:/PATH", and that of version 2 names no controllers.
  while (!membership.empty()) {
    const std::string_view line = membership.substr(0, membership.find('\n'));
    membership.remove_prefix(std::min(line.size() + 1, membership.size()));
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(":/", first + 1);
    if (second == std::string_view::npos) continue;
    const std::string controllers(line.substr(first + 1, second - first - 1));
    const std::string_view path = line.substr(second + 2);
    if (controllers.empty()) unified = path;
    if ((',' + controllers + ',').find(",cpu,") == std::string::npos) continue;
    const std::string mount = join_path(mounts, "cpu");
    return tightest_quota(::access(mount.c_str(), F_OK) == 0 ? mount : join_path(mounts, controllers), path, false);
  }
  if (!unified) return std::nullopt;
  // Beside controllers of version 1, version 2 has a folder of its own.
  const std::string beside = join_path(mounts, "unified");
  return tightest_quota(::access(beside.c_str(), F_OK) == 0 ? beside : mounts, *unified, true);
}

std::optional<unsigned> own_cpu_quota() { return cpu_quota(read_small_file("/proc/self/cgroup"), "/sys/fs/cgroup"); }

}  // namespace vfarch::io
