// One entry's way to the disk: look at what is in its place, keep that if an update finds it right, and else make the
// entry. A regular file is written without a name, or on the stage, and is verified before anybody can see it.

#include "tree/restore/entry_maker.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <vector>

#include <fmt/format.h>

#include "io/parallel.h"
#include "read/file_digest.h"
#include "tree/disk_directory.h"
#include "tree/file_data.h"
#include "tree/restore/removal.h"

namespace vfarch::tree {
namespace {

/// The parts that are listed at a time, so that a file's size does not decide the memory.
constexpr std::size_t kMaxParts = 4096;

}  // namespace

/// What is in the entry's place. Throws if that must stay.
std::optional<struct stat> EntryMaker::look_at(const Entry& entry, const Place& place) const {
  struct stat old {};
  if (entry.parent != Site::in_place ||
      ::fstatat(place.directory, place.name.c_str(), &old, AT_SYMLINK_NOFOLLOW) != 0) {
    return std::nullopt;
  }
  if (!extraction_.options.overwrite || FileIdentity(old.st_dev, old.st_ino) == extraction_.archive_file) {
    extraction_.check_replaceable(place);
  }
  return old;
}

/// Only an empty directory can be replaced.
void EntryMaker::clear_way(const Entry& entry, const Place& place, const struct stat& old) const {
  if (!S_ISDIR(old.st_mode)) return;
  const bool is_empty =
      extraction_.options.delete_extra
          ? remove_extra(extraction_, entry.path, 0)
          : list_directory(DirectoryCursor(extraction_.root).enter(entry.path), place.shown, 1).empty();
  if (is_empty) return;
  errno = ENOTEMPTY;
  io::fail(place.shown, "replace");
}

bool EntryMaker::keep(Entry& entry, const Place& place, const struct stat& old) const {
  using Kind = Survey::Finding::Kind;
  const Survey::Finding finding = survey_.judge(entry.stat, place, old);
  if (finding.kind == Kind::wrong) return false;
  if (finding.kind == Kind::wrong_metadata) {
    if (!extraction_.options.dry_run) extraction_.restorer.mend(entry.stat, finding.file.get(), place.shown);
    entry.action = ExtractAction::adjust;
  }
  extraction_.advance(0, entry.stat.data_size);
  return true;
}

void EntryMaker::make(Entry& entry, DirectoryCursor& cursor) const {
  const ExtractOptions& options = extraction_.options;
  extraction_.attempt(entry.path, [&] {
    const Place place =
        entry.parent == Site::nowhere ? Place() : directories_.place_of(entry.path, entry.parent, cursor);
    const std::optional<struct stat> old = look_at(entry, place);
    if (old && options.update && keep(entry, place, *old)) return void(entry.is_done = true);
    if (old) clear_way(entry, place, *old);
    if (options.dry_run) {
      extraction_.advance(entry.stat.data_size);
    } else if (!S_ISREG(entry.stat.mode)) {
      if (!make_special(entry.stat, place)) return;
    } else if (entry.parent != Site::on_stage || !make_on_stage(entry.stat, place)) {
      NamelessFile output(place);
      write_content(entry.stat, output.descriptor(), place.shown);
      extraction_.restorer.restore(entry.stat, output.descriptor(), place.shown);
      output.commit(options.overwrite);
    }
    entry.action = old ? ExtractAction::replace : ExtractAction::create;
    entry.is_done = true;
  });
}

/// Returns false if the name is taken, as on a filesystem that ignores case.
bool EntryMaker::make_on_stage(const Stat& stat, const Place& place) const {
  const Inborn inborn = directories_.stage().inborn(stat);
  io::Descriptor file(::openat(place.directory, place.name.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC,
                               inborn.mode ? stat.mode & ACCESSPERMS : S_IRUSR | S_IWUSR));
  if (!file && errno == EEXIST) return false;
  if (!file) io::fail(place.shown, "create");
  try {
    write_content(stat, file.get(), place.shown);
    extraction_.restorer.restore(stat, file.get(), place.shown, inborn);
    // A network filesystem reports a failed write only now.
    if (::close(file.release()) != 0) io::fail(place.shown, "write");
  } catch (...) {
    const int cause = errno;
    if (::unlinkat(place.directory, place.name.c_str(), 0) != 0) directories_.stage().spoil();
    errno = cause;
    throw;
  }
  return true;
}

void EntryMaker::write_content(const Stat& stat, int descriptor, const std::string& shown) const {
  const Archive& archive = extraction_.archive;
  const File file = archive.open_file(stat.inode);
  if (stat.data_size < stat.size) {
    read::verify_extents(archive, stat.inode);  // Report an absurd size as damage, not as a failed write.
    if (::ftruncate(descriptor, static_cast<off_t>(stat.size)) != 0) io::fail(shown, "write");
  }
  const unsigned threads = stat.data_size > kPartSize ? extraction_.options.threads : 1;
  std::atomic<std::uint64_t> shares = 0;
  for (std::uint64_t data = file.next_data(0); data < stat.size;) {
    std::vector<std::uint64_t> parts;
    for (; data < stat.size && parts.size() < kMaxParts; data = file.next_data(parts.back() + kPartSize)) {
      parts.push_back(data - data % kPartSize);
    }
    io::parallel_for(parts.size(), threads, [&](std::size_t part) {
      const std::uint64_t end = std::min(stat.size, parts[part] + kPartSize);
      shares += read_data(file, parts[part], end, [&](std::uint64_t offset, std::string_view bytes) {
        extraction_.noting_full_disk([&] { io::write_at(descriptor, offset, bytes, shown); });
        extraction_.advance(bytes.size());
      });
    });
  }
  read::verify_digest(archive, stat.inode, shares);
}

/// Returns false for a device that this user may not make.
bool EntryMaker::make_special(const Stat& stat, const Place& place) const {
  const std::string target = S_ISLNK(stat.mode) ? extraction_.archive.link_target(stat.inode) : "";
  const dev_t device = makedev(stat.device_major, stat.device_minor);
  bool forbidden = false;
  make_entry(place, extraction_.options.overwrite, [&](const char* name) {
    if (S_ISLNK(stat.mode)) return ::symlinkat(target.c_str(), place.directory, name);
    const int result = ::mknodat(place.directory, name, (stat.mode & S_IFMT) | S_IRUSR | S_IWUSR, device);
    forbidden = result != 0 && errno == EPERM && (S_ISCHR(stat.mode) || S_ISBLK(stat.mode));
    return forbidden ? 0 : result;
  });
  if (forbidden) {
    extraction_.warn(fmt::format("{}: left out, because only root may make a device", place.shown));
  } else {
    extraction_.restorer.restore(stat, place);
  }
  return !forbidden;
}

void EntryMaker::link(Entry& entry, const Entry& first, DirectoryCursor& cursor) const {
  const ExtractOptions& options = extraction_.options;
  entry.is_done = extraction_.attempt(entry.path, [&] {
    if (entry.parent == Site::nowhere) return void(entry.action = ExtractAction::create);
    const Place place = directories_.place_of(entry.path, entry.parent, cursor);
    const std::optional<struct stat> old = look_at(entry, place);
    const bool is_only_imagined = options.dry_run && first.action && first.action != ExtractAction::adjust;
    DirectoryCursor source_cursor(extraction_.root);
    const Place source = is_only_imagined ? Place() : directories_.place_of(first.path, first.parent, source_cursor);
    struct stat linked {};
    if (old && !is_only_imagined &&
        ::fstatat(source.directory, source.name.c_str(), &linked, AT_SYMLINK_NOFOLLOW) == 0 &&
        linked.st_dev == old->st_dev && linked.st_ino == old->st_ino) {
      return;
    }
    if (old) clear_way(entry, place, *old);
    if (!options.dry_run) {
      make_entry(place, options.overwrite, [&](const char* name) {
        return ::linkat(source.directory, source.name.c_str(), place.directory, name, 0);
      });
    }
    entry.action = old ? ExtractAction::replace : ExtractAction::create;
  });
}

}  // namespace vfarch::tree
