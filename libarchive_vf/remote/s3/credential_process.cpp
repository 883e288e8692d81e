#include "remote/s3/credential_process.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

#include <fmt/format.h>

#include "io/file.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

/// Long enough for a person to confirm a login.
constexpr std::chrono::seconds kTimeLimit(120);
constexpr std::size_t kMaxOutput = 1U << 20;

[[noreturn]] void fail(const std::string& profile, std::string_view cause) {
  throw Error(ErrorKind::remote, fmt::format("the credential_process of the profile '{}' {}", profile, cause));
}

/// Its standard input is empty, because ours may be what is being packed. Returns -1 if it cannot be started.
pid_t spawn(std::string command, int output) {
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  ::posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  // This thread may block all signals, and the child would inherit that.
  posix_spawnattr_t attributes;
  ::posix_spawnattr_init(&attributes);
  sigset_t none;
  ::sigemptyset(&none);
  ::posix_spawnattr_setsigmask(&attributes, &none);
  ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  std::string shell = "/bin/sh";
  std::string option = "-c";
  const std::array<char*, 4> arguments = {shell.data(), option.data(), command.data(), nullptr};
  pid_t child = -1;
  const int error = ::posix_spawn(&child, shell.c_str(), &actions, &attributes, arguments.data(), environ);
  ::posix_spawnattr_destroy(&attributes);
  ::posix_spawn_file_actions_destroy(&actions);
  return error == 0 ? child : -1;
}

/// Returns false if the end did not come within the limits.
bool read_to_end(int descriptor, std::string& text) {
  const Clock::time_point deadline = Clock::now() + kTimeLimit;
  for (std::array<char, 4096> buffer{}; text.size() <= kMaxOutput && Clock::now() < deadline;) {
    pollfd wanted{descriptor, POLLIN, 0};
    if (::poll(&wanted, 1, 1000) <= 0) continue;
    const ssize_t size = ::read(descriptor, buffer.data(), buffer.size());
    if (size == 0) return true;
    if (size > 0) text.append(buffer.data(), size);
  }
  return false;
}

std::string output_of(const std::string& command, const std::string& profile) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) fail(profile, "cannot be started");
  const io::Descriptor reading(ends[0]);
  const pid_t child = spawn(command, io::Descriptor(ends[1]).get());
  if (child < 0) fail(profile, "cannot be started");
  std::string output;
  const bool has_ended = read_to_end(reading.get(), output);
  if (!has_ended) ::kill(child, SIGKILL);
  // A program that ignores SIGCHLD gets no status, and then the output decides.
  int status = 0;
  while (::waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  if (!has_ended) fail(profile, output.size() > kMaxOutput ? "printed too much" : "took too long");
  if (status == 0) return output;
  fail(profile, WIFEXITED(status) ? fmt::format("failed with status {}", WEXITSTATUS(status)) : "was killed");
}

}  // namespace

Grant run_credential_process(const std::string& command, const std::string& profile) {
  const Json json(output_of(command, profile));
  const auto text = [&](const char* name) { return json.text(name); };
  Grant grant{{text("AccessKeyId"), text("SecretAccessKey"), text("SessionToken")}, parse_time(text("Expiration"))};
  if (json.number("Version") != 1 || grant.keys.id.empty() || grant.keys.secret.empty()) {
    fail(profile, "printed no JSON with Version 1, AccessKeyId and SecretAccessKey");
  }
  if (!grant.expiry && !text("Expiration").empty()) fail(profile, "printed an Expiration that is no time");
  return grant;
}

}  // namespace vfarch::remote::s3
