#include "auto_unmount.h"

#include <fcntl.h>
#include <spawn.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include <fmt/format.h>

#include "obstacles.h"
#include "vfarch/error.h"

namespace vfarch::fusefs {
namespace {

/// The watcher is a shell, so that killing mount.vfarch by name does not kill it too. It waits for its input to close,
/// and tests the mount with statfs, which the kernel never answers from its cache.
constexpr const char* kWatcher = R"(cd /; read -r _; stat -f -- "$POINT" || exec fusermount3 -uz -- "$POINT")";

/// Returns 0 or an errno.
int spawn_watcher(int input, const std::string& mount_point) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
  for (const int output : {STDOUT_FILENO, STDERR_FILENO}) {
    posix_spawn_file_actions_addopen(&files, output, "/dev/null", O_WRONLY, 0);
  }
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);

  std::string point = "POINT=" + mount_point;
  std::string path = "PATH=" + fusermount_directories();
  const std::array<char*, 3> environment{point.data(), path.data(), nullptr};
  const std::array<const char*, 4> arguments{"sh", "-c", kWatcher, nullptr};
  const int error =
      posix_spawn(nullptr, "/bin/sh", &files, &attributes, const_cast<char**>(arguments.data()), environment.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

}  // namespace

void unmount_after_exit(const std::string& mount_point) {
  // The writing end stays open for as long as we live.
  std::array<int, 2> ends{-1, -1};
  const int error = pipe2(ends.data(), O_CLOEXEC) != 0 ? errno : spawn_watcher(ends[0], mount_point);
  if (error != 0) {
    throw Error(ErrorKind::io, fmt::format("{}: cannot set up auto_unmount: {}", mount_point, std::strerror(error)));
  }
  close(ends[0]);
}

}  // namespace vfarch::fusefs
