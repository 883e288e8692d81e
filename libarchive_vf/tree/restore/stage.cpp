#include "tree/restore/stage.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <exception>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "io/path.h"
#include "tree/disk_directory.h"
#include "tree/restore/removal.h"

namespace vfarch::tree {
namespace {

/// A rename that fails with EEXIST if the name is taken.
bool rename_to_free_name(int from, const Place& place) {
  const char* const name = place.name.c_str();
  if (::renameat2(from, name, place.directory, name, RENAME_NOREPLACE) == 0) return true;
  if (errno != EINVAL && errno != ENOSYS) return false;
  struct stat status {};
  if (::fstatat(place.directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0) {
    return ::renameat(from, name, place.directory, name) == 0;
  }
  errno = EEXIST;
  return false;
}

bool is_directory_at(int directory, const std::string& name) {
  struct stat status {};
  return ::fstatat(directory, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(status.st_mode);
}

}  // namespace

Stage::Stage(Extraction& extraction) : extraction_(extraction) {
  if (!extraction.options.dry_run && lock(false)) remove();
}

Stage::~Stage() {
  try {
    publish();
  } catch (const std::exception&) {
    // Another failure is on its way to the caller, and the next extraction removes what is left.
  }
}

bool Stage::lock(bool is_new) {
  io::Descriptor outer(::openat(extraction_.root.descriptor(), kName, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
  struct stat status {};
  if (!outer || ::flock(outer.get(), LOCK_EX | LOCK_NB) != 0 || ::fstat(outer.get(), &status) != 0) return false;
  if (status.st_uid != ::geteuid() || status.st_nlink == 0) return false;
  const std::string name = std::to_string(status.st_ino);
  if (!is_new) {
    const std::vector<std::string> names = list_directory(outer.get(), extraction_.root.shown(kName), 2);
    if (!names.empty() && names != std::vector{name}) return false;
  }
  inner_ = io::join_path(kName, name);
  lock_ = std::move(outer);
  return true;
}

bool Stage::open() {
  if (std::exchange(has_tried_, true)) return static_cast<bool>(lock_);
  const int root = extraction_.root.descriptor();
  if (extraction_.destinations.may_name(kName) || ::mkdirat(root, kName, S_IRWXU) != 0) return false;
  if (lock(true)) {
    const std::string name = io::name_of(inner_);
    if (::mkdirat(lock_.get(), name.c_str(), ACCESSPERMS) == 0 &&
        ::fstatat(lock_.get(), name.c_str(), &born_, AT_SYMLINK_NOFOLLOW) == 0) {
      return true;
    }
    ::unlinkat(lock_.get(), name.c_str(), AT_REMOVEDIR);
  }
  ::unlinkat(root, kName, AT_REMOVEDIR);
  lock_ = {};
  return false;
}

std::string Stage::hidden(std::string_view path) const { return path.empty() ? inner_ : io::join_path(inner_, path); }

Inborn Stage::inborn(const Stat& stat) const {
  const bool has_owner = stat.uid == born_.st_uid && stat.gid == born_.st_gid;
  const bool passes_umask = (stat.mode & ALLPERMS & ~(born_.st_mode & ACCESSPERMS)) == 0;
  // A directory is still to be filled, may inherit a set-gid bit, and gets its owner only after it can be seen.
  const bool suits =
      !S_ISDIR(stat.mode) || (has_owner && (stat.mode & S_IRWXU) == S_IRWXU && (born_.st_mode & S_ISGID) == 0);
  return {has_owner, passes_umask && suits && !extraction_.restorer.handles_attributes()};
}

void Stage::publish() {
  if (!lock_) return;
  if (is_spoilt_) {
    remove();
    throw Error(ErrorKind::io, {.file = extraction_.root.shown(""),
                                .cause = "the new directories are dropped, because a file in them is incomplete"});
  }
  const io::Descriptor opened(::openat(lock_.get(), io::name_of(inner_).c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  if (!opened) io::fail(extraction_.root.shown(inner_), "open the directory");
  for (const std::string& name : list_directory(opened.get(), extraction_.root.shown(inner_))) move(name);
  remove();
}

/// A name that another process has taken meanwhile is treated as if it had been there before.
void Stage::move(const std::string& top) {
  DirectoryCursor sources(extraction_.root);
  DirectoryCursor targets(extraction_.root);
  for (std::vector<std::string> waiting{top}; !waiting.empty();) {
    const std::string path = std::move(waiting.back());
    waiting.pop_back();
    extraction_.attempt(path, [&] {
      const int from = sources.enter(hidden(io::parent_of(path)));
      const Place place{targets.enter(io::parent_of(path)), io::name_of(path), extraction_.root.shown(path)};
      if (rename_to_free_name(from, place)) return;
      if (errno != EEXIST) io::fail(place.shown, "create");
      const bool is_directory = is_directory_at(from, place.name);
      if (is_directory && is_directory_at(place.directory, place.name)) {
        for (const std::string& name : list_directory(sources.enter(hidden(path)), place.shown)) {
          waiting.push_back(io::join_path(path, name));
        }
        return;
      }
      extraction_.check_replaceable(place);
      const char* const name = place.name.c_str();
      if (is_directory) ::unlinkat(place.directory, name, 0);
      if (::renameat(from, name, place.directory, name) != 0) io::fail(place.shown, "replace");
    });
  }
}

void Stage::remove() {
  const io::Descriptor held = std::move(lock_);
  // It is nearly always empty, and must then go even if the caller has asked to stop.
  if (::unlinkat(held.get(), io::name_of(inner_).c_str(), AT_REMOVEDIR) != 0 ||
      ::unlinkat(extraction_.root.descriptor(), kName, AT_REMOVEDIR) != 0) {
    remove_own(extraction_, kName);
  }
}

}  // namespace vfarch::tree
