#include <fcntl.h>
#include <sched.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <memory>
#include <utility>

#include <fmt/format.h>

#include "cli/open_archive.h"
#include "following_tree.h"
#include "history_tree.h"
#include "log.h"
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
    if (cli::is_about_key(error)) return false;
    if (error.kind() != ErrorKind::not_found) throw;
    return true;
  }
}

/// With history, any generation may have it.
void require_subdir(GenerationTrees& trees, const MountRequest& request) {
  const Archive& archive = trees.last()->archive();
  const std::uint32_t last = archive.generation().number;
  for (std::uint32_t number = last; number >= (request.history ? 1 : last); --number) {
    if (!trees.get(number)->lacks_root()) return;
  }
  archive.resolve(request.subdir);
  throw Error(ErrorKind::invalid_argument, fmt::format("{}: is not a directory; subdir needs one", request.subdir));
}

Filesystem open_filesystem(const MountRequest& request) {
  const Archive archive = cli::open_archive(request.operands, 0, request.open, open_behind_cache);
  const auto trees = std::make_shared<GenerationTrees>(archive, request.subdir);
  require_subdir(*trees, request);
  Filesystem filesystem{.is_remote = is_url(request.operands[0]),
                        .may_have_attributes = archive.generation().has_attributes || request.history || request.follow,
                        .uid = request.uid,
                        .gid = request.gid,
                        .screens_users = request.for_root_alone};
  // When the kernel enforces ACLs it checks modes too, which could shut an ordinary user out of files in their own
  // mount. So ACLs are enforced only where modes are anyway, or for root.
  filesystem.enforce_acls = filesystem.may_have_attributes && (request.enforce_permissions || geteuid() == 0);
  if (request.follow) {
    // A daemon leaves its working directory.
    const std::string& given = request.operands[0];
    const std::string location = filesystem.is_remote ? given : std::filesystem::absolute(given).string();
    OpenOptions options = request.open;
    options.warn = log_once;
    auto tree = std::make_unique<FollowingTree>(archive, location, options, request.subdir, request.history);
    filesystem.following = tree.get();
    filesystem.tree = std::move(tree);
  } else if (request.history) {
    filesystem.tree = std::make_unique<HistoryTree>(trees);
  } else {
    filesystem.tree = std::make_unique<GenerationTree>(*trees->last());
  }
  return filesystem;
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
