// The two watchers, and what it takes for the one that aborts to learn of the daemon's death.
//
// A process closes its descriptors only when its last thread ends, which a thread that is stuck in a store never does.
// So the pipe to that watcher belongs to a *sentinel*: a thread that has a table of descriptors to itself, and only
// sleeps. Whatever kills the daemon ends the sentinel at once, and so closes the pipe.

#include "watchers.h"

#include <fcntl.h>
#include <linux/mount.h>
#include <poll.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <future>
#include <system_error>
#include <utility>

#include <fmt/format.h>

#include "obstacles.h"
#include "signals.h"
#include "vfarch/error.h"

namespace vfarch::fusefs {
namespace {

/// It tests the mount with statfs, which the kernel never answers from its cache.
constexpr const char* kUnmounter = R"(cd /; read -r _; stat -f -- "$POINT" || exec fusermount3 -uz -- "$POINT")";

/// Its output is the connection's abort file. A service manager sends its first signal to every process of the mount.
constexpr const char* kAborter = "trap '' HUP INT QUIT TERM; cd /; read -r _; echo 1";

struct Watcher {
  pid_t process = -1;
  int pipe = -1;  ///< It acts when this is closed.
};

/// With an `output` of -1, what it prints is dropped. Throws std::system_error.
Watcher spawn_watcher(const char* script, int output, const std::string& mount_point) {
  std::array<int, 2> ends{-1, -1};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category());
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, ends[0], STDIN_FILENO);
  posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_adddup2(&files, output >= 0 ? output : STDERR_FILENO, STDOUT_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);

  std::string point = "POINT=" + mount_point;
  std::string path = "PATH=" + fusermount_directories();
  const std::array<char*, 3> environment{point.data(), path.data(), nullptr};
  const std::array<const char*, 4> arguments{"sh", "-c", script, nullptr};
  Watcher watcher{.pipe = ends[1]};
  const int error = posix_spawn(&watcher.process, "/bin/sh", &files, &attributes, const_cast<char**>(arguments.data()),
                                environment.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  ::close(ends[0]);
  if (error == 0) return watcher;
  ::close(ends[1]);
  throw std::system_error(error, std::generic_category());
}

/// The filesystem of connections, mounted where no path leads to it, or -1. Only root can do this. A container seldom
/// has it at its usual place.
int mount_connections() {
  const auto context = static_cast<int>(::syscall(SYS_fsopen, "fusectl", FSOPEN_CLOEXEC));
  if (context < 0) return -1;
  const bool is_made = ::syscall(SYS_fsconfig, context, FSCONFIG_CMD_CREATE, nullptr, nullptr, 0) == 0;
  const int root = is_made ? static_cast<int>(::syscall(SYS_fsmount, context, FSMOUNT_CLOEXEC, 0)) : -1;
  ::close(context);
  return root;
}

/// The file that aborts the connection when it is written to, or -1. Once open, it never stands for another one.
int open_abort_file(const Connection& connection) {
  if (!connection.number) return -1;
  const std::string name = fmt::format("{}/abort", *connection.number);
  int file = ::open(("/sys/fs/fuse/connections/" + name).c_str(), O_WRONLY | O_CLOEXEC);
  if (const int root = file < 0 ? mount_connections() : -1; root >= 0) {
    file = ::openat(root, name.c_str(), O_WRONLY | O_CLOEXEC);
    ::close(root);
  }
  // If our connection has ended, its number may have passed to another mount.
  pollfd ended{connection.device, 0, 0};
  if (file >= 0 && ::poll(&ended, 1, 0) != 0) ::close(std::exchange(file, -1));
  return file;
}

/// Gives this thread a table of descriptors of its own, which holds only `kept`.
bool keep_only(int kept) {
  const auto number = static_cast<unsigned>(kept);
  return ::close_range(number + 1, ~0U, CLOSE_RANGE_UNSHARE) == 0 && ::close_range(0, number - 1, 0) == 0;
}

}  // namespace

void unmount_after_exit(const std::string& mount_point) {
  try {
    spawn_watcher(kUnmounter, -1, mount_point);  // Its pipe stays open for as long as we live.
  } catch (const std::system_error& error) {
    throw Error(ErrorKind::io, fmt::format("{}: cannot set up auto_unmount: {}", mount_point, error.code().message()));
  }
}

Connection connection_at(const std::string& mount_point, int device) {
  struct statx status {};
  if (::statx(AT_FDCWD, mount_point.c_str(), AT_STATX_DONT_SYNC, 0, &status) != 0 || status.stx_dev_major != 0) {
    return {device, std::nullopt};
  }
  return {device, status.stx_dev_minor};
}

AbortWatcher::AbortWatcher(const Connection& connection) {
  const int abort_file = open_abort_file(connection);
  if (abort_file < 0) return;
  try {
    const Watcher watcher = spawn_watcher(kAborter, abort_file, "");
    const auto has_pipe = std::make_shared<std::promise<bool>>();
    std::future<bool> answer = has_pipe->get_future();
    start_thread([watcher, has_pipe, is_watching = is_watching_](const std::stop_token&) {
      // A core dump holds every thread, the sentinel too, until all have stopped, which one in a store never does.
      const bool is_ready = keep_only(watcher.pipe) && ::prctl(PR_SET_DUMPABLE, 0) == 0;
      *is_watching = is_ready;
      has_pipe->set_value(is_ready);
      while (::waitpid(watcher.process, nullptr, 0) < 0 && errno == EINTR) continue;
      *is_watching = false;
    }).detach();
    // If the sentinel has failed, the pipe must stay open, or the watcher would abort a sound mount.
    if (answer.get()) ::close(watcher.pipe);
  } catch (const std::system_error&) {
    // The system has no process or thread to give.
  }
  ::close(abort_file);
}

}  // namespace vfarch::fusefs
