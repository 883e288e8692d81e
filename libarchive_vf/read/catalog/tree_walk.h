#pragma once

#include <sys/stat.h>

#include <concepts>
#include <deque>
#include <string>
#include <string_view>

#include "io/path.h"
#include "read/catalog/catalog.h"

namespace vfarch::read {

/// In one path, as on Linux.
inline constexpr int kMaxLinksFollowed = 40;

template <class Visit>
concept WalkVisitor = std::predicate<Visit, const std::string&, const format::InodeRecord&>;

/// Goes through a generation's tree depth first, with each directory's names in byte order. It reads only the tables of
/// entries and inodes. For one thread.
class TreeWalk {
 public:
  explicit TreeWalk(const Catalog& catalog) : catalog_(catalog), cursor_(catalog) {}

  /// For look-ups during a visit. Looking up another inode ends the life of the visited record's texts.
  CatalogCursor& cursor() { return cursor_; }

  /// Calls `visit(path, inode)` for `top`, which is at `path`, and for all below it. A directory is entered only if its
  /// visit returns true.
  void walk(std::string_view path, const format::InodeRecord& top, const WalkVisitor auto& visit) {
    start(path, top, visit);
    while (step(visit)) {
    }
  }

  /// The same in parts: start() visits `top`, and each step() at most one more path. It returns false at the end.
  void start(std::string_view path, const format::InodeRecord& top, const WalkVisitor auto& visit) {
    path_.clear();
    for (const std::string_view name : io::split_path(path)) path_ = io::join_path(path_, name);
    levels_.clear();
    if (visit(path_, top) && S_ISDIR(top.mode)) enter(top.number);
  }

  bool step(const WalkVisitor auto& visit) {
    while (!levels_.empty() && !levels_.back().advance()) levels_.pop_back();
    if (levels_.empty()) return false;
    const auto entry = levels_.back().entries.record<format::EntryRecord>();
    path_.resize(levels_.back().path_size);
    path_.append(path_.empty() ? "" : "/").append(entry.name);
    const format::InodeRecord inode = cursor_.inode_of(entry);
    if (visit(path_, inode) && S_ISDIR(inode.mode)) enter(inode.number);
    return true;
  }

 private:
  /// A directory that is being listed.
  struct Level {
    /// Moves to the directory's next entry, if it has one.
    bool advance() {
      if (std::exchange(is_on_next, false)) return true;
      const std::optional<format::Key> next = entries.next_key();
      return next && next->first == directory && entries.next();
    }

    Cursor entries;
    InodeNumber directory;
    std::size_t path_size;
    bool is_on_next;  ///< The cursor stands on the next entry already, because the table has none before it.
  };

  void enter(InodeNumber directory) {
    Cursor entries(catalog_.entries);
    const bool follows_another = entries.floor({directory});
    if (follows_another || (entries.seek(0) && entries.key().first == directory)) {
      levels_.push_back({entries, directory, path_.size(), !follows_another});
    }
  }

  const Catalog& catalog_;
  CatalogCursor cursor_;
  std::deque<Level> levels_;  ///< In place of recursion: a tree may be deeper than a thread's stack.
  std::string path_;
};

}  // namespace vfarch::read
