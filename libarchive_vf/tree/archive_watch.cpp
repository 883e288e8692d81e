#include "tree/archive_watch.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <utility>

#include "io/commit_lock.h"
#include "io/remote_module.h"
#include "tree/disk_entry.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::tree {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kUrlInterval(500);

/// For a file whose changes are not announced.
constexpr milliseconds kFileInterval(200);

/// On the others, a write by another machine raises no event.
bool is_local(int descriptor) {
  constexpr auto kLocal = std::to_array<std::uint32_t>(
      {EXT4_SUPER_MAGIC, XFS_SUPER_MAGIC, BTRFS_SUPER_MAGIC, F2FS_SUPER_MAGIC, TMPFS_MAGIC, OVERLAYFS_SUPER_MAGIC});
  struct statfs totals {};
  return ::fstatfs(descriptor, &totals) == 0 &&
         std::ranges::count(kLocal, static_cast<std::uint32_t>(totals.f_type)) > 0;
}

io::Descriptor open_to_read(const std::string& path) {
  return io::Descriptor(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
}

}  // namespace

ArchiveWatch::ArchiveWatch(std::string location, std::uint64_t memory)
    : location_(std::move(location)), memory_(memory), interruptions_(::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)) {
  if (!interruptions_) io::fail(location_, "watch");
  if (!is_url(location_)) file_ = open_to_read(location_);
}

std::shared_ptr<const io::ByteSource> ArchiveWatch::look() {
  has_new_file_ = false;
  if (!is_url(location_)) return look_at_file();
  const auto now = std::chrono::steady_clock::now();
  if (asked_ && now - *asked_ < kUrlInterval) return nullptr;
  asked_ = now;
  // One small request tells whether the tail is worth fetching.
  const io::RemoteModule& module = io::remote_module(location_);
  if (served_) {
    const auto probe = module.open(location_, {.memory = memory_, .tail_size = 0});
    if (served_ == std::pair(probe->version(), probe->size())) return nullptr;
  }
  auto source = module.open(location_, {.memory = memory_});
  served_ = {source->version(), source->size()};
  return source;
}

void ArchiveWatch::look_again() {
  served_.reset();
  signs_.reset();
  is_unsettled_ = true;
}

std::shared_ptr<const io::ByteSource> ArchiveWatch::look_at_file() {
  // The name comes first: once that has moved on, the old file has had its last commit.
  is_unsettled_ = true;
  const std::optional<FileIdentity> named = regular_file_at(location_);
  if (struct stat status{}; file_ && ::fstat(file_.get(), &status) == 0) {
    const auto committed = static_cast<std::int64_t>(io::committed_size(file_.get()).value_or(status.st_size));
    const Signs signs{status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec, committed};
    // A writer syncs between its last write and its commit, which raises no event.
    is_unsettled_ = !named || committed != status.st_size;
    if (std::exchange(signs_, signs) != signs) {
      return io::file_source(io::Descriptor(::fcntl(file_.get(), F_DUPFD_CLOEXEC, 0)), location_);
    }
  }
  if (!named || named == regular_file_at(file_.get())) return nullptr;
  is_unsettled_ = true;
  io::Descriptor replacement = open_to_read(location_);
  if (!replacement) io::fail(location_, "open");
  file_ = std::move(replacement);
  signs_.reset();
  is_watched_ = false;
  has_new_file_ = true;
  return look_at_file();
}

/// Returns false if it watches already.
bool ArchiveWatch::start_watching() {
  if (std::exchange(is_watched_, true)) return false;
  events_ = io::Descriptor(is_local(file_.get()) ? ::inotify_init1(IN_NONBLOCK | IN_CLOEXEC) : -1);
  const std::string directory = location_.substr(0, location_.rfind('/') + 1) + '.';
  if (::inotify_add_watch(events_.get(), location_.c_str(), IN_MODIFY | IN_ATTRIB | IN_CLOSE_WRITE | IN_MOVE_SELF) <
          0 ||
      ::inotify_add_watch(events_.get(), directory.c_str(), IN_CREATE | IN_MOVED_TO) < 0) {
    events_ = {};
  }
  return true;
}

void ArchiveWatch::wait(std::optional<milliseconds> most) {
  const bool is_file = !is_url(location_);
  if (is_file && start_watching()) return;  // What happened until now needs another look.
  if (!events_ || is_unsettled_) {
    const milliseconds interval = is_file ? kFileInterval : kUrlInterval;
    most = std::min(most.value_or(interval), interval);
  }
  // While a writer is at work, each of its writes would wake us.
  std::array<pollfd, 2> events{{{is_unsettled_ ? -1 : events_.get(), POLLIN, 0}, {interruptions_.get(), POLLIN, 0}}};
  ::poll(events.data(), events.size(),
         most ? static_cast<int>(std::min<milliseconds::rep>(most->count(), INT_MAX)) : -1);
  for (std::array<char, 4096> dropped; events_ && ::read(events_.get(), dropped.data(), dropped.size()) > 0;) continue;
  eventfd_t count = 0;
  ::eventfd_read(interruptions_.get(), &count);
}

void ArchiveWatch::interrupt() const { ::eventfd_write(interruptions_.get(), 1); }

}  // namespace vfarch::tree
