#include "tree/restore/extraction.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include <fmt/format.h>

#include "io/parallel.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch::tree {
namespace {

ExtractOptions with_implications(ExtractOptions options) {
  options.threads = io::thread_count(options.threads);
  options.update |= options.delete_extra && !options.overwrite;
  options.overwrite |= options.update;
  return options;
}

DiskRoot open_root(const std::string& path, bool is_new, bool dry_run) {
  if (dry_run) return is_new ? DiskRoot(path, io::Descriptor()) : DiskRoot(path);
  for (std::size_t end = 0; end != std::string::npos;) {
    end = path.find('/', end + 1);
    const std::string leading = path.substr(0, end);
    if (::mkdir(leading.c_str(), ACCESSPERMS) != 0 && errno != EEXIST) io::fail(leading, "create the directory");
  }
  return DiskRoot(path);
}

}  // namespace

// The paths are checked first, so that a mistyped one leaves no directory behind.
Extraction::Extraction(const Archive& source, const std::string& directory, ExtractOptions given)
    : archive(source),
      options(with_implications(std::move(given))),
      destinations(archive, options),
      root_is_new(::access(directory.c_str(), F_OK) != 0 && errno == ENOENT),
      root(open_root(directory, root_is_new, options.dry_run)),
      archive_file(regular_file_at(archive_path(archive))),
      restorer(archive, [this](const std::string& message) { warn(message); }) {}

void Extraction::noting_full_disk(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::io && (errno == ENOSPC || errno == EDQUOT)) disk_full_ = true;
    throw;
  }
}

bool Extraction::attempt(const std::string& path, const std::function<void()>& work) {
  try {
    noting_full_disk(work);
    return true;
  } catch (const Error& error) {
    if (disk_full_ || error.kind() == ErrorKind::remote) throw;
    const std::string shown = root.shown(path);
    const std::lock_guard lock(mutex_);
    ++summary_.failures;
    options.fail(error.facts().file == shown ? error.what()
                                             : fmt::format("{}: not extracted: {}", shown, error.what()));
    return false;
  }
}

void Extraction::check_replaceable(const Place& place) const {
  if (!options.overwrite) return refuse_existing(place);
  struct stat status {};
  if (::fstatat(place.directory, place.name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0 &&
      FileIdentity(status.st_dev, status.st_ino) == archive_file) {
    throw Error(ErrorKind::refused,
                {.file = place.shown, .cause = "is the archive itself, and is kept; extract into another directory"});
  }
}

void Extraction::warn(const std::string& message) {
  const std::lock_guard lock(mutex_);
  options.warn(message);
}

void Extraction::note(ExtractAction action, const std::string& path) {
  const std::lock_guard lock(mutex_);
  if (action == ExtractAction::remove) ++summary_.removed;
  if (options.note) options.note(action, path.empty() ? "." : path);
}

void Extraction::count_path() {
  const std::lock_guard lock(mutex_);
  ++summary_.paths;
}

void Extraction::count_unchanged() {
  const std::lock_guard lock(mutex_);
  ++summary_.unchanged;
}

void Extraction::advance(std::uint64_t written, std::uint64_t skipped) {
  const std::lock_guard lock(mutex_);
  summary_.bytes += written;
  bytes_done_ += written + skipped;
  options.progress(bytes_done_, std::max(bytes_done_, bytes_total.load()));
}

}  // namespace vfarch::tree
