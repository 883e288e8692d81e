#include "obstacles.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include <fmt/format.h>

#include "cli/values.h"

namespace vfarch::fusefs {
namespace {

[[noreturn]] void refuse(const std::string& message) { throw Error(ErrorKind::io, message); }

void check_mount_point(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) {
    if (errno == ENOENT) refuse(fmt::format("{0}: no such directory; make it with 'mkdir -p {0}'", path));
    if (errno == ENOTCONN) refuse(fmt::format("{0}: holds a dead mount; remove that with 'fusermount3 -u {0}'", path));
    refuse(fmt::format("{}: cannot mount here: {}", path, std::strerror(errno)));
  }
  if (!S_ISDIR(status.st_mode)) refuse(fmt::format("{}: is not a directory; a mount needs one", path));
}

void check_device() {
  const int device = ::open("/dev/fuse", O_RDWR | O_CLOEXEC);
  if (device >= 0) {
    close(device);
  } else if (errno == EACCES || errno == EPERM) {
    refuse(
        "no permission to open /dev/fuse; mount as root, or have root run 'chmod 666 /dev/fuse' "
        "(a container needs '--device /dev/fuse'); 'vfarch cat' and 'vfarch extract' work without it");
  } else {
    refuse(
        "there is no /dev/fuse; run 'modprobe fuse' as root, or start the container with '--device /dev/fuse'; "
        "'vfarch cat' and 'vfarch extract' work without it");
  }
}

bool has_fusermount() {
  const std::string directories = fusermount_directories();
  return std::ranges::any_of(cli::split(directories, ':'), [](std::string_view directory) {
    return access(fmt::format("{}/fusermount3", directory).c_str(), X_OK) == 0;
  });
}

bool users_may_allow_others() {
  FILE* settings = std::fopen("/etc/fuse.conf", "re");
  if (settings == nullptr) return errno != ENOENT;  // fusermount3 can read what we cannot.
  bool allowed = false;
  for (std::array<char, 256> line{}; std::fgets(line.data(), line.size(), settings) != nullptr;) {
    allowed |= std::string_view(line.data() + std::strspn(line.data(), " \t")).starts_with("user_allow_other");
  }
  std::fclose(settings);
  return allowed;
}

}  // namespace

std::string fusermount_directories() {
  const char* path = std::getenv("PATH");
  return path == nullptr ? "/usr/bin:/bin" : fmt::format("/usr/bin:/bin:{}", path);
}

void check_for_obstacles(const MountRequest& request) {
  const std::string& mount_point = request.operands[1];
  check_mount_point(mount_point);
  check_device();
  const bool is_root = geteuid() == 0;
  if ((!is_root || request.auto_unmount) && !has_fusermount()) {
    refuse(fmt::format("{} needs fusermount3; install the package fuse3", is_root ? "auto_unmount" : "a user's mount"));
  }
  if (is_root) return;
  if (access(mount_point.c_str(), W_OK) != 0) {
    refuse(fmt::format("{}: no permission to mount here; use a directory of your own, or mount as root", mount_point));
  }
  if (request.for_other_users && !users_may_allow_others()) {
    refuse("letting other users in needs the line 'user_allow_other' in /etc/fuse.conf, or a mount by root");
  }
}

}  // namespace vfarch::fusefs
