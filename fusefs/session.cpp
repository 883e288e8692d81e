#include "session.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <memory>

#include "cli/heap.h"
#include "cli/open_archive.h"
#include "cli/output.h"
#include "following_tree.h"
#include "log.h"
#include "serve.h"
#include "signals.h"
#include "store_ahead.h"
#include "vfarch/tooling/machine.h"
#include "vfarch/tooling/remote.h"
#include "watchers.h"

namespace vfarch::fusefs {
namespace {

std::string canonical(const std::string& path) {
  const std::unique_ptr<char, void (*)(void*)> resolved(realpath(path.c_str(), nullptr), std::free);
  if (!resolved) throw Error(ErrorKind::io, fmt::format("{}: cannot resolve: {}", path, std::strerror(errno)));
  return resolved.get();
}

/// Ends the session, and the mount with it.
struct EndSession {
  void operator()(fuse_session* session) const {
    fuse_remove_signal_handlers(session);
    fuse_session_unmount(session);
    fuse_session_destroy(session);
  }
};
using Session = std::unique_ptr<fuse_session, EndSession>;

Session start_session(Filesystem& filesystem, const MountRequest& request) {
  // libfuse adds nosuid and nodev, unless their opposites are among these.
  const std::string& source = request.operands[0];
  std::vector<std::string> options = {"ro", "subtype=vfarch",
                                      "fsname=" + (is_url(source) ? shown_name(source) : canonical(source))};
  options.insert(options.end(), request.fuse_options.begin(), request.fuse_options.end());
  if (request.enforce_permissions) options.emplace_back("default_permissions");
  char* list = nullptr;
  for (const std::string& option : options) fuse_opt_add_opt_escaped(&list, option.c_str());
  fuse_args arguments = FUSE_ARGS_INIT(0, nullptr);
  for (const char* word : {"mount.vfarch", "-o", static_cast<const char*>(list)}) fuse_opt_add_arg(&arguments, word);
  const fuse_lowlevel_ops table = operations();
  Session session(fuse_session_new(&arguments, &table, sizeof table, &filesystem));
  fuse_opt_free_args(&arguments);
  std::free(list);
  if (!session || fuse_set_signal_handlers(session.get()) != 0) throw Error(ErrorKind::io, "libfuse could not start");
  return session;
}

/// To drop a page waits as a store does, and so needs the same care: see StoreAhead.
std::jthread start_following(FollowingTree& tree, fuse_session* session, const Connection& connection) {
  if (!AbortWatcher(connection).is_watching()) tree.bypass_cache();
  make_exit_signals_deferrable();
  return start_thread([&tree, session](const std::stop_token& stop) {
    tree.follow(stop, [&](Node node, std::uint64_t offset) {
      run_before_exit([&] { fuse_lowlevel_notify_inval_inode(session, node, static_cast<off_t>(offset), 0); });
    });
  });
}

/// Returns 0 after an unmount or a signal, or a negative errno.
int run_loop(fuse_session* session, const Connection& connection, Filesystem& filesystem, const MountRequest& request) {
  cli::tune_heap(request.open.cache_size < kMinCacheForHugePages ? cli::HeapGoal::small : cli::HeapGoal::fast);
  std::optional<StoreAhead> store_ahead;
  std::jthread follower;
  if (filesystem.following != nullptr) {
    follower = start_following(*filesystem.following, session, connection);
  } else if (request.store_ahead && core_count() > 1) {  // On one core, a wrong guess would take the reader's time.
    filesystem.store_ahead = &store_ahead.emplace(*filesystem.tree, session, connection, request.poll);
  }
  if (is_url(request.operands[0])) return serve_slow_requests(session);
  // While files are being stored, the spare core has better things to do than poll.
  const auto may_poll = [&] { return request.poll && !(store_ahead && store_ahead->is_busy()); };
  // A few more than cores, for the threads that wait for the disk.
  return serve_requests(session, core_count() + 2, may_poll);
}

}  // namespace

void mount_and_serve(Filesystem& filesystem, const MountRequest& request) {
  const std::string mount_point = canonical(request.operands[1]);
  const Session session = start_session(filesystem, request);
  if (fuse_session_mount(session.get(), mount_point.c_str()) != 0) {
    throw Error(ErrorKind::io,
                fmt::format("{}: the system refused the mount; in a container, add '--cap-add SYS_ADMIN'",
                            request.operands[1]));
  }
  const Connection connection = connection_at(mount_point, fuse_session_fd(session.get()));
  if (request.auto_unmount) unmount_after_exit(mount_point);
  if (request.verbose)
    cli::print("{} mounted on {}\n", cli::printable(shown_name(request.operands[0])), cli::printable(mount_point));
  cli::flush_output();
  if (fuse_daemonize(request.foreground ? 1 : 0) != 0) throw Error(ErrorKind::io, "cannot start the daemon");
  if (!request.foreground) log_to_syslog();
  const int result = run_loop(session.get(), connection, filesystem, request);
  log_traffic(mount_point);
  if (result < 0) {
    log_once(fmt::format("{}: the mount ended: {}", mount_point, std::strerror(-result)));
    throw Error(ErrorKind::io, "lost the connection to the kernel");
  }
}

}  // namespace vfarch::fusefs
