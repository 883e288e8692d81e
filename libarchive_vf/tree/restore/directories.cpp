#include "tree/restore/directories.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <cassert>
#include <cerrno>
#include <utility>

#include "io/path.h"
#include "read/made_up.h"
#include "tree/acl.h"
#include "tree/disk_directory.h"
#include "tree/restore/removal.h"

namespace vfarch::tree {

Site Directories::prepare_parents(std::string_view source) {
  std::vector<std::pair<std::string, std::string_view>> missing;
  Site site = Site::in_place;
  while (!source.empty()) {
    source = io::parent_of(source);
    std::string path = extraction_.destinations.of(std::string(source)).value_or("");
    if (const auto found = prepared_.find(path); found != prepared_.end()) {
      site = found->second;
      break;
    }
    if (missing.emplace_back(std::move(path), source).first.empty()) break;
  }
  for (; !missing.empty(); missing.pop_back()) {
    prepare(missing.back().first, extraction_.archive.resolve(missing.back().second), site, false);
    site = prepared_.at(missing.back().first);
  }
  return site;
}

Place Directories::place_of(const std::string& path, Site parent, DirectoryCursor& cursor) const {
  assert(parent != Site::nowhere);
  const std::string_view above = io::parent_of(path);
  return {parent == Site::on_stage ? cursor.enter(stage_.hidden(above)) : cursor.enter(above), io::name_of(path),
          extraction_.root.shown(path)};
}

void Directories::prepare(const std::string& path, const Stat& stat, Site parent, bool is_selected) {
  if (prepared_.contains(path)) return;  // Stripping has united two, and the first one's metadata counts.
  const std::optional<Site> made = make(path, stat, parent);
  if (!made) take_over(path, stat, is_selected);
  prepared_.emplace(path, made.value_or(Site::in_place));
  if (!made && is_selected && extraction_.options.delete_extra) remove_extra(extraction_, path, stat.inode);
}

/// Returns nothing if there is a directory already.
std::optional<Site> Directories::make(const std::string& path, const Stat& stat, Site parent) {
  const ExtractOptions& options = extraction_.options;
  if (parent == Site::nowhere || (options.dry_run && extraction_.root_is_new)) {
    if (!path.empty()) extraction_.note(ExtractAction::create, path);
    return Site::nowhere;
  }
  if (path.empty()) return std::nullopt;
  Place place = place_of(path, parent, cursor_);
  struct stat old {};
  const auto is_taken = [&] { return ::fstatat(place.directory, place.name.c_str(), &old, AT_SYMLINK_NOFOLLOW) == 0; };
  const bool replaces = parent == Site::in_place && is_taken();
  if (replaces && S_ISDIR(old.st_mode)) return std::nullopt;
  if (replaces) extraction_.check_replaceable(place);
  Site site = options.dry_run ? Site::nowhere : parent;
  if (!options.dry_run) {
    if (replaces && ::unlinkat(place.directory, place.name.c_str(), 0) != 0) io::fail(place.shown, "replace");
    // An update shows each file at once. Directories that stripping unites may clash with files, which must see them.
    if (place.name == path && !options.update && !extraction_.destinations.unites() && stage_.open()) {
      site = Site::on_stage;
      place = place_of(path, site, cursor_);
    }
    const Inborn inborn = site == Site::on_stage ? stage_.inborn(stat) : Inborn();
    if (::mkdirat(place.directory, place.name.c_str(), inborn.mode ? stat.mode & ACCESSPERMS : S_IRWXU) == 0) {
      unfinished_.push_back({path, stat, 0, inborn});
    } else if (errno == EEXIST && is_taken() && S_ISDIR(old.st_mode)) {
      // Another process was quicker, or the filesystem takes two names for one.
      return site == Site::on_stage ? std::optional(site) : std::nullopt;
    } else {
      io::fail(place.shown, "create");
    }
  }
  extraction_.note(replaces ? ExtractAction::replace : ExtractAction::create, path);
  return site;
}

/// A directory that was there is filled, but takes the archive's metadata only if that is real, and it was selected,
/// and is empty or may be overwritten.
void Directories::take_over(const std::string& path, const Stat& stat, bool is_selected) {
  const ExtractOptions& options = extraction_.options;
  const int directory = cursor_.enter(path);
  const std::string self = path_through_proc(directory, "");
  const std::string shown = extraction_.root.shown(path);
  struct stat old {};
  if (::fstat(directory, &old) != 0) io::fail(shown, "examine");
  const bool is_new = path.empty() && extraction_.root_is_new;
  const bool may_change = is_selected && (is_new || !read::is_made_up(extraction_.archive, stat));
  // One that this user may not search cannot be judged.
  const bool is_right = may_change && (options.update || options.note) && (old.st_mode & S_IXUSR) != 0 &&
                        survey_.has_metadata(stat, {directory, ".", shown});
  const bool is_unlocked =
      !options.dry_run && (old.st_mode & S_IRWXU) != S_IRWXU && ::chmod(self.c_str(), old.st_mode | S_IRWXU) == 0;
  if (::getxattr(self.c_str(), kDefaultAcl, nullptr, 0) > 0) extraction_.restorer.expect_inherited_acls();
  const bool changes = may_change && (options.overwrite || list_directory(directory, shown, 1).empty());
  if (changes && !is_right && !is_new) extraction_.note(ExtractAction::adjust, path);
  if (is_right && options.update) extraction_.count_unchanged();
  if (!options.dry_run && (changes || is_unlocked)) {
    unfinished_.push_back({path, changes ? std::optional(stat) : std::nullopt, old.st_mode, {}});
  }
}

void Directories::finish() {
  stage_.publish();
  for (; !unfinished_.empty(); unfinished_.pop_back()) {
    extraction_.attempt(unfinished_.back().path, [&] { finish(unfinished_.back()); });
  }
}

void Directories::finish(const Unfinished& directory) {
  const MetadataRestorer& restorer = extraction_.restorer;
  if (directory.inborn.mode) {
    return restorer.restore(*directory.stat, place_of(directory.path, Site::in_place, cursor_), directory.inborn);
  }
  const std::string shown = extraction_.root.shown(directory.path);
  const io::Descriptor opened(::openat(cursor_.enter(directory.path), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!opened) io::fail(shown, "open the directory");
  if (!directory.stat) {
    if (::fchmod(opened.get(), directory.old_mode) != 0) io::fail(shown, "set the mode");
  } else if (directory.old_mode != 0 && extraction_.options.update) {
    restorer.mend(*directory.stat, opened.get(), shown);
  } else {
    restorer.restore(*directory.stat, opened.get(), shown);
  }
}

}  // namespace vfarch::tree
