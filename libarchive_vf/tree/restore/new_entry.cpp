#include "tree/restore/new_entry.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>

#include <fmt/format.h>

#include "tree/directory_cursor.h"
#include "vfarch/error.h"

namespace vfarch::tree {
namespace {

[[noreturn]] void refuse(const Place& place) {
  throw Error(ErrorKind::refused, {.file = place.shown, .cause = "exists already; -f overwrites it"});
}

/// Makes something under a fresh name beside `place`, and returns the name.
std::string make_temporary(const Place& place, const std::function<int(const char*)>& make) {
  static std::atomic<unsigned> counter = 0;
  while (true) {
    std::string name = fmt::format(".vfarch-{}-{}", ::getpid(), counter++);
    if (make(name.c_str()) >= 0) return name;
    if (errno != EEXIST) io::fail(place.shown, "create");
  }
}

/// The temporary name is gone afterwards, also on failure.
void rename_into_place(const std::string& temporary, const Place& place) {
  const auto rename = [&] {
    return ::renameat(place.directory, temporary.c_str(), place.directory, place.name.c_str()) == 0;
  };
  if (rename()) return;
  if (errno == EISDIR && ::unlinkat(place.directory, place.name.c_str(), AT_REMOVEDIR) == 0 && rename()) return;
  const int cause = errno;
  ::unlinkat(place.directory, temporary.c_str(), 0);
  errno = cause;
  io::fail(place.shown, "replace");
}

}  // namespace

void refuse_existing(const Place& place) {
  struct stat status {};
  if (::fstatat(place.directory, place.name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0) refuse(place);
}

void make_entry(const Place& place, bool overwrite, const std::function<int(const char*)>& make) {
  if (make(place.name.c_str()) == 0) return;
  if (errno != EEXIST) io::fail(place.shown, "create");
  if (!overwrite) refuse(place);
  rename_into_place(make_temporary(place, make), place);
}

NamelessFile::NamelessFile(const Place& place) : place_(place) {
  // A nameless file is given its name through /proc.
  static const bool has_proc = ::access("/proc/self/fd", X_OK) == 0;
  if (has_proc) file_ = io::Descriptor(::openat(place.directory, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600));
  if (file_) return;
  temporary_name_ = make_temporary(place, [&](const char* name) {
    file_ = io::Descriptor(::openat(place.directory, name, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600));
    return file_.get();
  });
}

NamelessFile::~NamelessFile() {
  if (!temporary_name_.empty()) ::unlinkat(place_.directory, temporary_name_.c_str(), 0);
}

void NamelessFile::commit(bool overwrite) {
  if (temporary_name_.empty()) {
    const std::string source = path_through_proc(file_.get(), "");
    make_entry(place_, overwrite, [&](const char* name) {
      return ::linkat(AT_FDCWD, source.c_str(), place_.directory, name, AT_SYMLINK_FOLLOW);
    });
    return;
  }
  // Network filesystems, which have no nameless files, report a failed write only now.
  if (::close(file_.release()) != 0) io::fail(place_.shown, "write");
  if (!overwrite) refuse_existing(place_);
  rename_into_place(std::exchange(temporary_name_, ""), place_);
}

}  // namespace vfarch::tree
