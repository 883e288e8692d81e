#include "pack/input/command.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <optional>
#include <utility>

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch::packing {
namespace {

/// Its status, or nothing if that cannot be had.
std::optional<int> wait_for_process(pid_t process) {
  int status = 0;
  while (::waitpid(process, &status, 0) < 0) {
    if (errno != EINTR) return std::nullopt;
  }
  return status;
}

}  // namespace

Command::Command(std::string text) : text_(std::move(text)) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) io::fail(text_, "make a pipe");
  output_ = io::Descriptor(ends[0]);
  const io::Descriptor writing(ends[1]);

  // The command must not inherit the signals that this process ignores or blocks for its own sake.
  sigset_t none;
  sigemptyset(&none);
  sigset_t restored = none;
  sigaddset(&restored, SIGPIPE);
  sigaddset(&restored, SIGXFSZ);
  posix_spawnattr_t attributes;
  ::posix_spawnattr_init(&attributes);
  ::posix_spawnattr_setsigmask(&attributes, &none);
  ::posix_spawnattr_setsigdefault(&attributes, &restored);
  ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  int failure = ::posix_spawn_file_actions_adddup2(&actions, writing.get(), STDOUT_FILENO);
  std::array<std::string, 3> words{"sh", "-c", "--"};
  const std::array<char*, 5> arguments{words[0].data(), words[1].data(), words[2].data(), text_.data(), nullptr};
  if (failure == 0) failure = ::posix_spawn(&process_, "/bin/sh", &actions, &attributes, arguments.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  ::posix_spawnattr_destroy(&attributes);
  errno = failure;
  if (failure != 0) io::fail(text_, "run it");
}

Command::~Command() {
  if (process_ == 0) return;
  output_ = {};
  ::kill(process_, SIGTERM);
  wait_for_process(process_);
}

void Command::finish() {
  if (process_ == 0) return;
  const std::optional<int> status = wait_for_process(std::exchange(process_, 0));
  if (!status) io::fail(text_, "learn whether it succeeded");
  if (*status == 0) return;
  const std::string how = WIFEXITED(*status) ? fmt::format("ended with status {}", WEXITSTATUS(*status))
                                             : fmt::format("was killed by signal {}", WTERMSIG(*status));
  throw Error(ErrorKind::io, fmt::format("the command '{}' {}, so nothing is stored", text_, how));
}

}  // namespace vfarch::packing
