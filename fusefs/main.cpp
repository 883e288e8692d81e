#include <fcntl.h>
#include <sched.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include <fmt/format.h>

#include "cli/open_archive.h"
#include "obstacles.h"
#include "session.h"
#include "vfarch/tooling/open.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::fusefs {
namespace {

// The statuses of mount(8).
constexpr int kWrongUsage = 1;
constexpr int kSystemError = 2;
constexpr int kMountFailed = 32;

void enter_namespace(const std::string& name) {
  const bool is_process = name.find_first_not_of("0123456789") == std::string::npos;
  const std::string path = is_process ? fmt::format("/proc/{}/ns/mnt", name) : name;
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0 || setns(descriptor, CLONE_NEWNS) != 0) {
    throw Error(ErrorKind::io, fmt::format("{}: cannot enter the namespace: {}", path, std::strerror(errno)));
  }
  close(descriptor);
}

bool is_missing(const std::string& archive) {
  if (!is_url(archive)) return access(archive.c_str(), F_OK) != 0 && errno == ENOENT;
  try {
    Archive::open(archive);
    return false;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::not_found) throw;
    return true;
  }
}

Filesystem open_filesystem(const MountRequest& request) {
  const Archive archive = cli::open_archive(request.operands, 0, request.open, open_behind_cache);
  const Stat root = archive.resolve(request.subdir);
  if (!S_ISDIR(root.mode)) {
    throw Error(ErrorKind::invalid_argument, fmt::format("{}: is not a directory; subdir needs one", request.subdir));
  }
  // When the kernel enforces ACLs it checks modes too, which could shut an ordinary user out of files in their own
  // mount. So ACLs are enforced only where modes are anyway, or for root.
  const bool enforce_acls = archive.generation().has_attributes && (request.enforce_permissions || geteuid() == 0);
  return {archive, root.inode, request.uid, request.gid, enforce_acls, request.for_root_alone};
}

/// For what would surprise a person, and is routine to mount(8) and to scripts.
void remark(const MountRequest& request, const std::string& message) {
  if (request.verbose || isatty(STDERR_FILENO) != 0) cli::report(message);
}

int run(cli::Arguments arguments) {
  const MountRequest request = parse_mount_request(arguments);
  for (const std::string& name : request.unknown_options) {
    remark(request, fmt::format("ignoring the unknown option -o {}, because -s means sloppy", name));
  }
  try {
    if (!request.mount_namespace.empty()) enter_namespace(request.mount_namespace);
    if (request.nofail && is_missing(request.operands[0])) {
      remark(request, fmt::format("{}: does not exist; mounted nothing, as nofail allows", request.operands[0]));
      return cli::kSuccess;
    }
    Filesystem filesystem = open_filesystem(request);
    check_for_obstacles(request);
    if (request.fake) {
      remark(request, "found no obstacle, and mounted nothing: -f means fake; for the foreground, use -o foreground");
    } else {
      mount_and_serve(filesystem, request);
    }
    return cli::kSuccess;
  } catch (const Error& error) {
    cli::report(error.what());
    return kMountFailed;
  }
}

}  // namespace
}  // namespace vfarch::fusefs

int main(int count, char** values) {
  namespace fusefs = vfarch::fusefs;
  return vfarch::cli::run_program("mount.vfarch",
                                  [&] {
                                    return fusefs::run({values, values + count});
                                  },
                                  {.failure = fusefs::kSystemError, .wrong_usage = fusefs::kWrongUsage});
}
