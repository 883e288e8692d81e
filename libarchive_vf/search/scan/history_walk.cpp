// One walk serves all generations at once. Each step carries the run of generations in which its path leads to its
// inode, and splits where an entry or an inode changes within that run.

#include "search/scan/history_walk.h"

#include <sys/stat.h>

#include <algorithm>

#include <fmt/format.h>

#include "io/path.h"
#include "read/catalog/tree_walk.h"
#include "search/scan/versions.h"

namespace vfarch::search {
namespace {

/// An inode, as a path reaches it.
struct Place {
  const InodeState* inode;
  GenerationRange during;
};

class HistoryWalk {
 public:
  HistoryWalk(const read::Reader& reader, const TreeHistory& history, const SearchScope& scope,
              const SearchOptions& options)
      : reader_(reader), scope_(scope), options_(options), history_(history) {}

  FileList list() && {
    if (scope_.paths.empty()) add_operand("");
    for (const std::string& path : scope_.paths) add_operand(path);
    return std::move(list_);
  }

 private:
  /// A directory that is being listed.
  struct Level {
    Place place;
    std::string path;
    std::span<const EntryState> entries;
    std::size_t parent;  ///< In `levels_`. A level that has none names itself.
  };

  std::vector<Place> places_of(std::uint64_t inode, GenerationRange during) const {
    std::vector<Place> places;
    for (const InodeState& state : history_.states_of(inode, during)) {
      places.push_back({&state, overlap(state.during, during)});
    }
    format::require(!places.empty() || is_empty(during), "a directory names an inode that is missing");
    return places;
  }

  std::span<const EntryState> entries_named(std::uint64_t directory, std::string_view name) const {
    const std::span all = history_.entries_of(directory);
    const auto name_of = [](const EntryState& entry) { return std::string_view(entry.name); };
    return {std::ranges::lower_bound(all, name, {}, name_of), std::ranges::upper_bound(all, name, {}, name_of)};
  }

  /// Where `path` leads from a directory, as Archive::resolve() finds it in each generation.
  std::vector<Place> resolve(std::uint64_t directory, GenerationRange during, std::string_view path) const {
    struct Partial {
      Place place;
      std::string rest;
      int links;
    };
    std::vector<Partial> pending;
    const auto start = [&](std::uint64_t from, GenerationRange range, const std::string& rest, int links) {
      for (const Place& place : places_of(rest.starts_with('/') ? kRootInode : from, range)) {
        pending.push_back({place, rest, links});
      }
    };
    std::vector<Place> found;
    for (start(directory, during, std::string(path), 0); !pending.empty();) {
      const Partial partial = std::move(pending.back());
      pending.pop_back();
      const format::InodeRecord& here = partial.place.inode->record;
      const std::vector<std::string_view> names = io::split_path(partial.rest);
      if (names.empty()) found.push_back(partial.place);
      if (names.empty() || !S_ISDIR(here.mode)) continue;
      const std::size_t name_end = names[0].data() + names[0].size() - partial.rest.data();
      const std::string rest = io::join_path(".", std::string_view(partial.rest).substr(name_end));
      if (names[0] == "..") start(here.detail, partial.place.during, rest, partial.links);
      for (const EntryState& entry : entries_named(here.number, names[0])) {
        for (const Place& next : places_of(entry.inode, overlap(entry.during, partial.place.during))) {
          if (!S_ISLNK(next.inode->record.mode)) {
            pending.push_back({next, rest, partial.links});
          } else if (partial.links < read::kMaxLinksFollowed) {
            start(here.number, next.during, next.inode->text + "/" + rest, partial.links + 1);
          }
        }
      }
    }
    return found;
  }

  void add_error(std::string_view path, std::string_view cause) {
    list_.errors.emplace_back(ErrorKind::not_found,
                              ErrorFacts{reader_.file().path(), std::string(path), std::string(cause)});
  }

  void add_operand(const std::string& operand) {
    const std::size_t first = list_.files.size();
    std::string path;
    for (const std::string_view name : io::split_path(operand)) path = io::join_path(path, name);
    const std::vector<Place> tops = resolve(kRootInode, history_.generations(), operand);
    if (tops.empty()) add_error(operand, "no such file or directory in the archive");
    for (const Place& top : joined(tops)) visit(top, path, levels_.size());
    while (!levels_.empty()) {
      if (levels_.back().entries.empty()) {
        levels_.pop_back();
      } else {
        take_entry(levels_.size() - 1);
      }
    }
    const auto is_before = [&](const PlannedFile& a, const PlannedFile& b) {
      return list_.path(a) == list_.path(b) ? a.generations.first < b.generations.first
                                            : walks_before(list_.path(a), list_.path(b));
    };
    const std::span added = std::span(list_.files).subspan(first);
    if (!std::ranges::is_sorted(added, is_before)) std::ranges::sort(added, is_before);
  }

  /// A directory's time changes with each name in it. That is no reason to list it once for each time.
  static std::vector<Place> joined(std::vector<Place> places) {
    std::ranges::sort(places, {}, [](const Place& place) { return place.during.first; });
    std::size_t kept = 0;
    for (const Place& place : places) {
      if (kept != 0 && S_ISDIR(place.inode->record.mode) && S_ISDIR(places[kept - 1].inode->record.mode) &&
          places[kept - 1].inode->key() == place.inode->key() &&
          places[kept - 1].during.last + 1 == place.during.first) {
        places[kept - 1].during.last = place.during.last;
      } else {
        places[kept++] = place;
      }
    }
    places.resize(kept);
    return places;
  }

  void take_entry(std::size_t level) {
    const EntryState& entry = levels_[level].entries.front();
    levels_[level].entries = levels_[level].entries.subspan(1);
    const std::string path = io::join_path(levels_[level].path, entry.name);
    std::vector<Place> places;
    for (const Place& place : places_of(entry.inode, overlap(entry.during, levels_[level].place.during))) {
      format::InodeRecord record = place.inode->record;
      record.text = place.inode->text;
      format::check_entry({entry.directory, entry.name, entry.inode}, record);
      if (!S_ISLNK(record.mode)) {
        places.push_back(place);
      } else if (options_.follow_links) {
        const std::vector<Place> targets = resolve(entry.directory, place.during, record.text);
        if (targets.empty() && (!scope_.filter || scope_.filter(path, false)))
          add_error(path, "a symbolic link leads to nothing in the archive");
        places.insert(places.end(), targets.begin(), targets.end());
      }
    }
    for (const Place& place : joined(std::move(places))) visit(place, path, level);
  }

  /// Whether the directory is that of the level, or of one above it.
  bool is_open(const InodeState& directory, std::size_t level) const {
    for (; level < levels_.size(); level = levels_[level].parent) {
      if (levels_[level].place.inode->key() == directory.key()) return true;
      if (levels_[level].parent == level) break;
    }
    return false;
  }

  void visit(const Place& place, const std::string& path, std::size_t parent) {
    const format::InodeRecord& inode = place.inode->record;
    if (!list_.consider(path, inode, place.during, scope_, options_)) return;
    if (!is_open(*place.inode, parent)) {
      levels_.push_back({place, path, history_.entries_of(inode.number), parent});
    } else if (scope_.warn && scope_.warns_of_loops) {
      scope_.warn(fmt::format("{}: {}: recursive directory loop", reader_.file().path(), path));
    }
  }

  const read::Reader& reader_;
  const SearchScope& scope_;
  const SearchOptions& options_;
  const TreeHistory& history_;
  std::vector<Level> levels_;  ///< In place of recursion: a tree may be deeper than a thread's stack.
  FileList list_;
};

}  // namespace

FileList walk_history(const read::Reader& reader, const TreeHistory& history, const SearchScope& scope,
                      const SearchOptions& options) {
  FileList list = HistoryWalk(reader, history, scope, options).list();
  if (options.all_generations) join_versions(reader, list, scope.threads);
  return list;
}

}  // namespace vfarch::search
