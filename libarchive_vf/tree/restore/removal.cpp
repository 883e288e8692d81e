#include "tree/restore/removal.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "io/path.h"
#include "tree/disk_directory.h"
#include "tree/restore/stage.h"

namespace vfarch::tree {
namespace {

class Remover {
 public:
  Remover(Extraction& extraction, bool is_own) : extraction_(extraction), is_own_(is_own), cursor_(extraction.root) {}

  /// Returns whether it is gone.
  bool remove(const std::string& top) {
    levels_.assign(1, {std::string(io::parent_of(top)), {io::name_of(top)}});
    while (levels_.size() > 1 || !levels_[0].names.empty()) {
      std::string path = levels_.back().path;
      const bool is_leaving = levels_.back().names.empty();
      if (!is_leaving) {
        path = io::join_path(path, levels_.back().names.back());
        levels_.back().names.pop_back();
      }
      bool stays = true;
      extraction_.attempt(path, [&] { stays = is_leaving ? !leave(path) : !visit(path); });
      levels_.back().keeps_something |= stays;
      extraction_.advance(0);
    }
    return !levels_[0].keeps_something;
  }

  /// Backwards in byte order.
  std::vector<std::string> names_in(const std::string& path) {
    std::vector<std::string> names = list_directory(cursor_.enter(path), extraction_.root.shown(path));
    std::ranges::sort(names, std::greater());
    return names;
  }

 private:
  /// A directory that is being emptied.
  struct Level {
    std::string path;
    std::vector<std::string> names;  ///< Those still to go.
    mode_t old_mode = 0;             ///< With its type, if the mode had to be changed. Else 0.
    bool keeps_something = false;
  };

  /// Removes a file or enters a directory. Returns false for what stays.
  bool visit(const std::string& path) {
    if (!is_own_ && extraction_.destinations.is_excluded(path)) return false;
    const std::string shown = extraction_.root.shown(path);
    struct statx status {};
    if (::statx(cursor_.enter(io::parent_of(path)), io::name_of(path).c_str(), AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT,
                STATX_TYPE | STATX_MODE | STATX_INO, &status) != 0) {
      io::fail(shown, "examine");
    }
    const dev_t device = makedev(status.stx_dev_major, status.stx_dev_minor);
    if (FileIdentity(device, status.stx_ino) == extraction_.archive_file) return false;
    if (!S_ISDIR(status.stx_mode)) return unlink(path, 0);
    struct stat parent {};
    if (::fstat(cursor_.enter(io::parent_of(path)), &parent) != 0) io::fail(shown, "examine");
    if (parent.st_dev != device || (status.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0) {
      extraction_.warn(shown + ": not deleted, because it is another filesystem");
      return false;
    }
    const bool is_unlocked = !extraction_.options.dry_run && (status.stx_mode & S_IRWXU) != S_IRWXU &&
                             set_mode(path, status.stx_mode | S_IRWXU);
    levels_.push_back({path, names_in(path), is_unlocked ? status.stx_mode : mode_t{0}});
    return true;
  }

  bool leave(const std::string& path) {
    const Level level = std::move(levels_.back());
    levels_.pop_back();
    if (!level.keeps_something) return unlink(path, AT_REMOVEDIR);
    if (level.old_mode != 0) set_mode(path, level.old_mode);
    return false;
  }

  bool set_mode(const std::string& path, mode_t mode) {
    return ::chmod(path_through_proc(cursor_.enter(path), "").c_str(), mode & ALLPERMS) == 0;
  }

  bool unlink(const std::string& path, int flags) {
    if (!extraction_.options.dry_run &&
        ::unlinkat(cursor_.enter(io::parent_of(path)), io::name_of(path).c_str(), flags) != 0) {
      io::fail(extraction_.root.shown(path), "delete");
    }
    if (!is_own_) extraction_.note(ExtractAction::remove, path);
    return true;
  }

  Extraction& extraction_;
  bool is_own_;
  DirectoryCursor cursor_;
  std::vector<Level> levels_;  ///< In place of recursion: a tree may be deeper than a thread's stack.
};

}  // namespace

bool remove_extra(Extraction& extraction, const std::string& path, InodeNumber directory) {
  Remover remover(extraction, false);
  bool is_all_gone = true;
  for (std::vector<std::string> names = remover.names_in(path); !names.empty(); names.pop_back()) {
    const std::string& name = names.back();
    if (path.empty() && name == Stage::kName) continue;  // Another extraction is at work there.
    if (directory == 0 || !extraction.archive.lookup(directory, name)) {
      is_all_gone &= remover.remove(io::join_path(path, name));
    }
  }
  return is_all_gone;
}

void remove_own(Extraction& extraction, const std::string& path) { Remover(extraction, true).remove(path); }

}  // namespace vfarch::tree
