// The header has the idea. Every step here has one shape: copy what it needs under the lock, read the archive without
// the lock, and then store the result unless another thread has got there first.

#include "following_tree.h"

#include <sys/stat.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <utility>

#include <fmt/format.h>

#include "history_tree.h"
#include "log.h"

namespace vfarch::fusefs {
namespace {

constexpr std::chrono::seconds kPauseAfterError(1);

std::uint64_t hash_of(const std::string& text) { return std::hash<std::string>()(text); }

std::string path_below(const std::string& directory, std::string_view name) {
  return fmt::format("{}/{}", directory, name);
}

/// The root's path is empty, and every other starts with a slash.
std::optional<Entry> entry_at(Tree& tree, std::string_view path) {
  std::optional<Entry> entry = Entry{kRootNode, tree.stat(kRootNode)};
  while (entry && !path.empty()) {
    const std::size_t end = std::min(path.find('/', 1), path.size());
    entry = S_ISDIR(entry->stat.mode) ? tree.lookup(entry->node, path.substr(1, end - 1)) : std::nullopt;
    path.remove_prefix(end);
  }
  return entry;
}

}  // namespace

FollowingTree::FollowingTree(const Archive& archive, const std::string& location, const OpenOptions& options,
                             std::string subdir, bool history)
    : follower_(archive, location, options), subdir_(std::move(subdir)), history_(history), view_(next_view({}, true)) {
  view_.lineage->trees = view_.trees;
  Known root{kRootNode, "", version_of(view_, "", entry_at(*view_.tree, "").value())};
  root.shown = root.version.entry.stat;
  root.shown.inode = number_for("", root.version);
  by_path_[""] = nodes_[kRootNode] = std::make_shared<Known>(std::move(root));
}

FollowingTree::View FollowingTree::next_view(const View& last, bool is_replaced) const {
  View next{.number = last.number + 1, .trees = std::make_shared<GenerationTrees>(follower_.archive(), subdir_)};
  next.tree = history_ ? std::shared_ptr<FixedTree>(std::make_shared<HistoryTree>(next.trees)) : next.trees->last();
  next.lineage = is_replaced ? std::make_shared<Lineage>(Lineage{next.number}) : last.lineage;
  return next;
}

void FollowingTree::follow(const std::stop_token& stop, const DropPages& drop_pages) {
  bool has_moved = false;
  bool is_replaced = false;
  const auto note = [&](bool moves) {
    has_moved |= moves;
    is_replaced |= moves && follower_.was_replaced();
  };
  while (!stop.stop_requested()) {
    try {
      note(follower_.catch_up());
      if (has_moved) {
        show(next_view(view(), is_replaced), drop_pages);
        has_moved = is_replaced = false;
      } else {
        note(follower_.next(std::nullopt, stop));
      }
    } catch (const std::exception& error) {
      log_once(error.what());
      std::mutex unshared;
      std::unique_lock lock(unshared);
      std::condition_variable_any().wait_for(lock, stop, kPauseAfterError, [] { return false; });
    }
  }
}

void FollowingTree::show(View next, const DropPages& drop_pages) {
  std::unique_lock lock(mutex_);
  std::swap(view_, next);
  view_.lineage->trees = view_.trees;
  const auto open_files = open_files_;
  lock.unlock();
  for (const auto& [node, known] : open_files) {
    try {
      update(*known, &drop_pages);
    } catch (const Error& error) {
      log_once(error.what());  // It stays as it is until the next generation.
    }
  }
}

FollowingTree::View FollowingTree::view() {
  const std::lock_guard lock(mutex_);
  return view_;
}

FollowingTree::KnownPointer FollowingTree::find(Node node) {
  const std::lock_guard lock(mutex_);
  const auto found = nodes_.find(node);
  if (found == nodes_.end()) throw StaleNode();
  return found->second;
}

FollowingTree::Version FollowingTree::version_of(const View& view, const std::string& path, const Entry& entry) const {
  Version version{view.number, entry, hash_of(path)};
  if (S_ISDIR(entry.stat.mode)) return version;
  version.place = view.tree->place_of(entry.node);
  if (entry.stat.links > 1) {
    version.identity = hash_of(
        fmt::format("{} {} {}", view.lineage->number, history_ ? version.place.generation : 0, version.place.inode));
  }
  if (S_ISREG(entry.stat.mode)) {
    version.digest = stored_digest(view.trees->get(version.place.generation)->archive(), version.place.inode);
    version.lineage = view.lineage;
  }
  return version;
}

/// The inode number of a new node. It is the same each time the kernel forgets a file and finds it again, and differs
/// from that of the node before it. For a caller that holds the lock.
std::uint64_t FollowingTree::number_for(const std::string& path, const Version& version) const {
  const std::uint64_t number = ((version.identity ^ version.digest.digest) >> 2) + 1;
  const auto before = by_path_.find(path);
  return before != by_path_.end() && before->second->shown.inode == number ? number + 1 : number;
}

std::optional<Entry> FollowingTree::locate(const View& view, const Known& known) {
  std::unique_lock lock(mutex_);
  if (known.is_gone) return std::nullopt;
  if (known.version.view == view.number) return known.version.entry;
  const std::uint32_t type = known.shown.mode & S_IFMT;
  lock.unlock();
  const std::optional<Entry> entry = entry_at(*view.tree, known.path);
  return entry && (entry->stat.mode & S_IFMT) == type ? entry : std::nullopt;
}

bool FollowingTree::continues(const View& view, const std::string& path, const Version& old, const Version& next) {
  // A name that has parted from the others must not keep the number that they have.
  if (old.identity != next.identity && old.identity != hash_of(path)) return false;
  const Stat& before = old.entry.stat;
  const Stat& after = next.entry.stat;
  if (!S_ISREG(after.mode))
    return before.device_major == after.device_major && before.device_minor == after.device_minor;
  if (next.digest.size <= old.digest.size) return next.digest == old.digest;
  const Archive archive = view.trees->get(next.place.generation)->archive();
  return old.lineage.lock() == view.lineage
             ? starts_with(archive, next.place.inode, view.trees->get(old.place.generation)->archive(), old.place.inode)
             : starts_with(archive, next.place.inode, old.digest);
}

/// Brings a node to the view. Without `drop_pages`, it leaves an open file alone.
void FollowingTree::update(Known& known, const DropPages* drop_pages) {
  std::unique_lock lock(mutex_);
  const auto is_due = [&] {
    return !known.is_gone && known.version.view != view_.number && (known.openings == 0 || drop_pages != nullptr);
  };
  while (is_due()) {
    const View now = view_;
    const Version old = known.version;
    lock.unlock();
    const std::optional<Entry> entry = locate(now, known);
    const Version next = entry ? version_of(now, known.path, *entry) : Version();
    const bool goes_on = entry && continues(now, known.path, old, next);
    lock.lock();
    if (!is_due() || known.version.view != old.view) continue;
    known.is_gone = !goes_on;
    if (known.is_gone) return;
    known.version = next;
    const bool has_grown = next.digest.size > old.digest.size && old.digest.size != 0;
    if (known.openings == 0) {
      known.has_stale_page |= has_grown;
    } else {
      known.kept = now.lineage;
      lock.unlock();
      if (has_grown && !bypasses_cache_) (*drop_pages)(known.node, old.digest.size - 1);
      lock.lock();
    }
    const std::uint64_t number = known.shown.inode;
    known.shown = next.entry.stat;
    known.shown.inode = number;
  }
}

Stat FollowingTree::stat(Node node) {
  const KnownPointer known = find(node);
  update(*known);
  const std::lock_guard lock(mutex_);
  Stat shown = known->shown;
  if (known->is_gone) shown.links = 0;
  return shown;
}

std::optional<Entry> FollowingTree::lookup(Node directory, std::string_view name) {
  const KnownPointer parent = find(directory);
  if (name == "..") {  // Only listings ask, for its number.
    const std::string path = parent->path.substr(0, parent->path.rfind('/'));
    const std::lock_guard lock(mutex_);
    const auto found = by_path_.find(path);
    return Entry{0, (found != by_path_.end() ? found->second : parent)->shown};
  }
  update(*parent);
  const std::string path = path_below(parent->path, name);
  const auto living = [&] {
    const auto found = by_path_.find(path);
    return found != by_path_.end() && !found->second->is_gone ? found->second : nullptr;
  };
  std::unique_lock lock(mutex_);
  for (;;) {
    if (const KnownPointer known = living()) {
      lock.unlock();
      update(*known);
      lock.lock();
      if (living() != known) continue;
      ++known->lookups;
      return Entry{known->node, known->shown};
    }
    const View now = view_;
    lock.unlock();
    const std::optional<Entry> above = locate(now, *parent);
    const std::optional<Entry> entry = above ? now.tree->lookup(above->node, name) : std::nullopt;
    if (!entry) return std::nullopt;
    Known made{0, path, version_of(now, path, *entry), entry->stat};
    lock.lock();
    if (living()) continue;
    const Node node = made.node = ++last_node_;
    made.shown.inode = number_for(path, made.version);
    made.lookups = 1;
    nodes_[node] = by_path_[path] = std::make_shared<Known>(made);
    return Entry{node, made.shown};
  }
}

void FollowingTree::forget(Node node, std::uint64_t lookups) {
  const std::lock_guard lock(mutex_);
  const auto found = nodes_.find(node);
  if (found == nodes_.end() || node == kRootNode) return;
  const KnownPointer known = found->second;
  known->lookups -= std::min(known->lookups, lookups);
  if (known->lookups != 0) return;
  nodes_.erase(found);
  open_files_.erase(node);  // Its release may come later, from another thread.
  if (const auto named = by_path_.find(known->path); named != by_path_.end() && named->second == known) {
    by_path_.erase(named);
  }
}

void FollowingTree::list(Node directory, std::uint64_t handle, std::uint64_t skip, const Visitor& visit) {
  const KnownPointer known = find(directory);
  std::unique_lock lock(mutex_);
  Listing listing = listings_.at(handle);
  lock.unlock();
  if (skip == 0 || !listing.view.tree) {
    listing = {view()};
    if (const std::optional<Entry> entry = locate(listing.view, *known)) listing.directory = entry->node;
    lock.lock();
    listings_.at(handle) = listing;
    lock.unlock();
  }
  if (!listing.directory) return;
  listing.view.tree->list(*listing.directory, 0, skip, [&](std::string_view name, const Entry& entry) {
    const std::string path = path_below(known->path, name);
    const Version version = version_of(listing.view, path, entry);
    lock.lock();
    const auto found = by_path_.find(path);
    const bool has_node = found != by_path_.end() && !found->second->is_gone;
    const std::uint64_t number = has_node ? found->second->shown.inode : number_for(path, version);
    lock.unlock();
    return visit(name, {0, {.inode = number, .mode = entry.stat.mode}});
  });
}

Tree::Opening FollowingTree::open(Node node) {
  const KnownPointer known = find(node);
  std::unique_lock lock(mutex_);
  if (S_ISDIR(known->shown.mode)) {
    listings_[++last_handle_] = {};
    return {.handle = last_handle_, .keeps_cache = false};
  }
  // From its first opening on, the following thread sees to it, and that thread expects it to be at the view.
  while (known->openings == 0 && (known->is_gone || known->version.view != view_.number)) {
    if (known->is_gone) throw StaleNode();
    lock.unlock();
    update(*known);
    lock.lock();
  }
  if (known->openings++ == 0) {
    known->kept = view_.lineage;
    open_files_[node] = known;
  }
  return {.keeps_cache = !known->has_stale_page, .bypasses_cache = bypasses_cache_};
}

void FollowingTree::release(Node node, std::uint64_t handle) {
  const std::lock_guard lock(mutex_);
  const auto found = open_files_.find(node);
  if (listings_.erase(handle) != 0 || found == open_files_.end() || --found->second->openings != 0) return;
  found->second->kept = nullptr;
  found->second->has_stale_page = false;
  open_files_.erase(found);
}

/// That of a regular file's generation.
std::shared_ptr<GenerationTree> FollowingTree::tree_of(const Version& version) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Lineage> lineage = version.lineage.lock();
  if (!lineage) throw StaleNode();
  const std::shared_ptr<GenerationTrees> trees = lineage->trees;
  lock.unlock();
  return trees->get(version.place.generation);
}

File FollowingTree::file(Node node) {
  const KnownPointer known = find(node);
  std::unique_lock lock(mutex_);
  const Version version = known->version;
  const std::shared_ptr<Lineage> kept = known->kept;  // The file may move on meanwhile.
  lock.unlock();
  return tree_of(version)->file(version.place.inode);
}

std::string FollowingTree::link_target(Node node) {
  const View now = view();
  const std::optional<Entry> entry = locate(now, *find(node));
  if (!entry) throw StaleNode();
  return now.tree->link_target(entry->node);
}

std::vector<Attribute> FollowingTree::attributes(Node node) {
  const KnownPointer known = find(node);
  const View now = view();
  if (const std::optional<Entry> entry = locate(now, *known)) return now.tree->attributes(entry->node);
  std::unique_lock lock(mutex_);
  const Version version = known->version;
  lock.unlock();
  return tree_of(version)->attributes(version.place.inode);
}

}  // namespace vfarch::fusefs
