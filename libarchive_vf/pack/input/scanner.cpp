// Lists the files on disk. The paths that the user gave are the *sources*. From them the scan goes breadth first: a
// batch of directories is listed and examined on all threads, and then one thread adds the results to the tree, in the
// order of their names. What is excluded is never looked at, and a link is followed here, where its target can be seen.

#include "pack/input/scanner.h"

#include <fcntl.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <map>

#include <fmt/format.h>

#include "io/parallel.h"
#include "io/path.h"
#include "pack/input/disk_file.h"
#include "pack/input/markers.h"
#include "tree/disk_directory.h"
#include "tree/follow_link.h"

namespace vfarch::packing {
namespace {

using io::last_name;

/// Listed at once, on all threads.
constexpr std::size_t kDirectoriesPerBatch = 256;

/// A batch ends early when it has this many names, and a directory's are examined this many at a time.
constexpr std::size_t kNamesPerBatch = 8192;

[[noreturn]] void refuse(const std::string& message) { throw Error(ErrorKind::invalid_argument, message); }

[[noreturn]] void refuse_twins(std::string_view first, std::string_view second, std::string_view name) {
  refuse(fmt::format("{} and {} would both have the name {} in the archive", first, second, name));
}

/// The path without links, or as it is if it leads nowhere.
std::string real_path(const std::string& path) {
  const std::unique_ptr<char, decltype(&std::free)> real(::realpath(path.c_str(), nullptr), std::free);
  return real ? real.get() : path;
}

std::string own_name(const std::string& path) {
  const std::vector<std::string_view> names = io::split_path(path);
  std::string name(names.empty() || names.back() == ".." ? last_name(real_path(path)) : names.back());
  if (name.empty()) refuse(fmt::format("{}: has no name of its own; pack it alone", path));
  return name;
}

tree::DiskEntry read_source(const std::string& path) {
  if (path.size() < PATH_MAX) return tree::read_entry(AT_FDCWD, path, path);
  const io::Descriptor parent = open_any_length(path.substr(0, path.rfind('/')), O_PATH | O_DIRECTORY);
  if (!parent) io::fail(path, "read");
  return tree::read_entry(parent.get(), std::string(last_name(path)), path);
}

}  // namespace

struct Scanner::Listing {
  Directory directory;
  std::string path;
  std::vector<std::string> names;
  std::optional<std::string> failure;

  /// What is known of the names from `first` on: nothing for one that is excluded, and a string for a failure.
  std::vector<std::variant<std::monostate, tree::DiskEntry, std::string>> entries;
  std::size_t first = 0;
  io::Descriptor descriptor;  ///< While there are names left to examine.
};

Scanner::Scanner(Tree& tree, const Settings& settings, const Output& output, Reporter& reporter)
    : tree_(tree),
      selection_(settings.selection),
      threads_(settings.encoding.threads),
      appends_(settings.commits.append),
      output_(output),
      reporter_(reporter),
      excludes_(selection_.excludes),
      directories_(tree.pool()),
      linked_(tree.pool()),
      files_(tree.pool()) {}

std::string Scanner::disk_path(std::size_t source, std::string_view path) const {
  const Source& from = sources_[source];
  path.remove_prefix(from.path_size);
  if (path.starts_with('/')) path.remove_prefix(1);
  return path.empty() ? from.disk_path : io::join_path(from.disk_path, path);
}

std::unique_ptr<InputFile> Scanner::open(const PendingFile& file) const {
  return std::make_unique<DiskFile>(file, disk_path(file.origin, file.path), selection_.dereference, tree_, reporter_);
}

void Scanner::scan(const PathsInput& input, NodeId top) {
  if (input.paths.size() == 1) {
    // A link that is the only source stands for what it leads to.
    std::string path = input.paths[0];
    if (S_ISLNK(read_source(path).metadata.mode)) path = real_path(path);
    const tree::DiskEntry entry = read_source(path);
    if (struct stat status{}; ::stat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode)) {
      refuse(fmt::format("{}: is a pipe; to pack what comes through it, give it as standard input", input.paths[0]));
    }
    const std::string name = S_ISDIR(entry.metadata.mode) ? "" : own_name(input.paths[0]);
    warn_of_named(input.paths[0], entry, true);
    add_source(top, path, name, entry);
  } else {
    std::map<std::string, std::pair<std::string, tree::DiskEntry>> named;
    for (const std::string& path : input.paths) {
      const auto [place, is_new] = named.try_emplace(own_name(path), path, read_source(path));
      if (!is_new) refuse_twins(place->second.first, path, place->first);
    }
    for (auto& [name, source] : named) {
      if (!excludes_.match(name, source.first)) warn_of_named(source.first, source.second, false);
      add_source(top, source.first, name, source.second);
    }
  }
  descend();
  // An append that finds one of its sources empty has most often met a disk that is not mounted.
  for (std::size_t i = 0; appends_ && input.paths.size() > 1 && i < input.paths.size(); ++i) {
    const NodeId node = tree_.child(top, own_name(input.paths[i]));
    if (tree_[node].is_directory() && !tree_[node].is_partial && !tree_.has_entries(node))
      reporter_.warn(input.paths[i] + ": has no files to store");
  }
}

void Scanner::scan(const ListInput& input, NodeId top) {
  // Shorter paths first, so that a directory is there before what is listed in it.
  std::vector<std::pair<std::vector<std::string_view>, const std::string*>> sorted;
  sorted.reserve(input.paths.size());
  for (const std::string& path : input.paths) {
    std::vector<std::string_view> names = io::split_path(path);
    names.erase(names.begin(), std::find(names.rbegin(), names.rend(), "..").base());
    sorted.emplace_back(std::move(names), &path);
  }
  std::ranges::stable_sort(
      sorted, {}, [](const auto& listed) -> const auto& { return listed.first; });
  for (const auto& [names, listed] : sorted) add_listed(top, *listed, names);
  descend();
}

void Scanner::add_listed(NodeId top, const std::string& listed, std::span<const std::string_view> names) {
  std::string path;
  for (const std::string_view name : names) path = io::join_path(path, name);
  if (excludes_.match(path, listed) || is_beside_marker(listed, names)) return;
  const std::span parents = names.first(names.size() - std::min<std::size_t>(names.size(), 1));
  std::optional<tree::DiskEntry> entry;
  try {
    entry = read_source(listed);
  } catch (const Error& error) {
    // In an append, mark the path as unreadable, so that its earlier version is kept even under --delete.
    const bool marks = appends_ && !names.empty();
    return add_unreadable(marks ? tree_.make_directories(top, parents) : 0, last_name(path), error.what());
  }

  if (output_.is(entry->identity)) warn_of_named(listed, *entry, false);

  // The list is sorted, so only the last source can hold this path already.
  if (!sources_.empty() && io::is_within(path, last_listed_)) {
    const std::string there = disk_path(sources_.size() - 1, path);
    if (struct stat status{};
        ::lstat(there.c_str(), &status) == 0 && tree::FileIdentity(status.st_dev, status.st_ino) != entry->identity) {
      refuse_twins(there, listed, path);
    }
    if (path != last_listed_ && !tree_[tree_.find(top, io::split_path(last_listed_))].is_directory()) {
      reporter_.problem(fmt::format("{}: lies behind a link that is listed too; left out", listed));
    }
    return;
  }
  NodeId parent = top;
  for (const std::string_view name : parents) {
    parent = tree_.make_directories(parent, {&name, 1});
    if (parent == 0) return reporter_.problem(fmt::format("{}: its directory could not be read; left out", listed));
    if (!tree_[parent].is_implied) continue;
    const std::string directory = listed.substr(0, name.data() + name.size() - listed.data()) + "/.";
    tree_.assign(parent, read_source(directory).metadata, directory);
  }
  last_listed_ = path;
  add_source(parent, listed, path, *entry);
}

/// What is only met on the way is left out, or stored as a node, without a word.
void Scanner::warn_of_named(const std::string& disk_path, const tree::DiskEntry& entry, bool is_only_source) {
  const std::uint32_t mode = entry.metadata.mode;
  if (output_.is(entry.identity)) {
    reporter_.warn(fmt::format("{}: is the output, so it is left out{}", disk_path,
                               output_.replaces(entry.identity) ? ", and what it holds now is replaced" : ""));
  } else if (S_ISBLK(mode) || (S_ISCHR(mode) && is_only_source)) {
    const std::string message = fmt::format(
        "{0}: is a device, so only its node is stored; to pack its content, use: vfpack - --name {1}.img -o ARCHIVE < "
        "{0}",
        disk_path, own_name(disk_path));
    is_only_source&& S_ISBLK(mode) ? reporter_.problem(message) : reporter_.warn(message);
  }
}

Scanner::Holder Scanner::holder_of(const std::string& disk_path) {
  const std::string directory = disk_path.substr(0, disk_path.rfind('/') + 1) + '.';
  if (directory != last_holder_.first) {
    last_holder_ = {directory, {}};
    if (struct stat status{}; ::stat(directory.c_str(), &status) == 0)
      last_holder_.second = {places_.of({status.st_dev, status.st_ino}, directory), status.st_dev};
  }
  return last_holder_.second;
}

/// Whether a directory on the way to a listed path has a marker, which leaves that path out. `names` point into
/// `listed`.
bool Scanner::is_beside_marker(const std::string& listed, std::span<const std::string_view> names) const {
  if (!selection_.has_markers()) return false;
  return std::ranges::any_of(names, [&](std::string_view name) {
    const io::Descriptor directory = open_any_length(listed.substr(0, name.data() - listed.data()) + '.', O_PATH);
    const std::vector<std::string> markers = markers_in(directory.get(), selection_);
    return !markers.empty() && std::ranges::count(markers, name) == 0;
  });
}

void Scanner::add_source(NodeId parent, const std::string& disk_path, const std::string& path,
                         const tree::DiskEntry& entry) {
  sources_.push_back({disk_path, path.size(), entry.identity.first});
  if (!path.empty()) {
    // Under a link's name, a file is not told apart by its directory: the link may have led to its neighbour before.
    const Holder holder = io::name_of(disk_path) == io::name_of(path) ? holder_of(disk_path) : Holder();
    if (!excludes_.match(path, disk_path)) add(parent, path, sources_.size() - 1, entry, holder);
    return;
  }
  if (entry.problem) reporter_.problem(*entry.problem);
  tree_.assign(parent, entry.metadata, disk_path);
  tree_.edit(parent).place = places_.of(entry.identity, disk_path);
  directories_.push_back({parent, sources_.size() - 1, entry.identity.first}, path);
}

std::optional<tree::DiskEntry> Scanner::follow(const tree::DiskEntry& entry, std::size_t source,
                                               const std::string& path) {
  if (!selection_.dereference || !S_ISLNK(entry.metadata.mode)) return std::nullopt;
  try {
    tree::DiskEntry target = tree::follow_link(disk_path(source, path));
    // A link that is a source brings its target's filesystem.
    if (path.size() == sources_[source].path_size) sources_[source].device = target.identity.first;
    return target;
  } catch (const Error& error) {
    reporter_.problem(fmt::format("{}; it is stored as a link", error.what()));
    return std::nullopt;
  }
}

void Scanner::add(NodeId parent, const std::string& path, std::size_t source, const tree::DiskEntry& found,
                  Holder holder) {
  if (is_ignored(found.identity)) return;
  const std::optional<tree::DiskEntry> followed = follow(found, source, path);
  const tree::DiskEntry& entry = followed ? *followed : found;
  if (is_ignored(entry.identity)) return;
  const std::array identity{entry.identity.first, entry.identity.second};
  NodeId node = entry.has_other_names ? linked_[identity] : 0;
  if (node == 0) {
    const tree::Metadata& metadata = entry.metadata;
    if (entry.problem) reporter_.problem(*entry.problem);
    node = tree_.add();
    tree_.assign(node, metadata, path);
    const bool is_apart = followed || S_ISDIR(metadata.mode) || entry.identity.first != holder.device;
    tree_.edit(node).place = is_apart ? places_.of(entry.identity, disk_path(source, path)) : holder.place;
    if (entry.has_other_names) linked_.set(identity, node);
    if (S_ISREG(metadata.mode)) files_.push_back({node, entry.size, source, entry.change_time}, path);
    if (S_ISDIR(metadata.mode) && (!selection_.one_file_system || entry.identity.first == sources_[source].device))
      directories_.push_back({node, source, entry.identity.first}, path);
  }
  tree_.set_child(parent, last_name(path), node);
}

void Scanner::add_unreadable(NodeId parent, std::string_view name, const std::string& cause) {
  reporter_.problem(fmt::format("{}; {}", cause, appends_ ? "any earlier version is kept" : "left out"));
  if (parent == 0 || tree_.child(parent, name) != 0) return;
  const NodeId node = tree_.add();
  tree_.edit(node).is_unreadable = true;
  tree_.set_child(parent, name, node);
}

void Scanner::list(Listing& listing) const {
  const std::string on_disk = disk_path(listing.directory.source, listing.path);
  listing.descriptor = open_any_length(on_disk, O_PATH | O_DIRECTORY | (selection_.dereference ? 0 : O_NOFOLLOW));
  try {
    if (!listing.descriptor) io::fail(on_disk, "list");
    listing.names = markers_in(listing.descriptor.get(), selection_);
    if (listing.names.empty()) listing.names = tree::list_directory(listing.descriptor.get(), on_disk);
  } catch (const Error& error) {
    listing.failure = error.what();
  }
  std::ranges::sort(listing.names);
}

/// Moves on to the next `count` names.
void Scanner::examine(Listing& listing, std::size_t count, unsigned threads) const {
  const std::string on_disk = disk_path(listing.directory.source, listing.path);
  listing.first += listing.entries.size();
  listing.entries.clear();
  listing.entries.resize(std::min(count, listing.names.size() - listing.first));
  io::parallel_for(listing.entries.size(), threads, [&](std::size_t i) {
    const std::string& name = listing.names[listing.first + i];
    const std::string path = io::join_path(on_disk, name);
    if (!selection_.excludes.empty() && excludes_.match(io::join_path(listing.path, name), path)) return;
    try {
      listing.entries[i] = tree::read_entry(listing.descriptor.get(), name, path);
    } catch (const Error& error) {
      listing.entries[i] = error.what();
    }
  });
  if (listing.first + listing.entries.size() == listing.names.size()) listing.descriptor = {};
}

void Scanner::add_entries(Listing& listing) {
  const Directory& directory = listing.directory;
  tree_.edit(directory.node).is_partial = listing.failure.has_value();
  if (listing.failure) {
    reporter_.problem(fmt::format("{}; {}", *listing.failure,
                                  appends_ ? "any earlier entries are kept" : "its entries are left out"));
  }
  const std::uint32_t place = tree_[directory.node].place;
  for (std::size_t i = 0; i < listing.names.size(); ++i) {
    if (i == listing.first + listing.entries.size()) {
      reporter_.advance(0);
      examine(listing, kNamesPerBatch, threads_);
    }
    const auto& result = listing.entries[i - listing.first];
    if (const auto* const found = std::get_if<tree::DiskEntry>(&result)) {
      add(directory.node, io::join_path(listing.path, listing.names[i]), directory.source, *found,
          {place, directory.device});
    } else if (const auto* const failure = std::get_if<std::string>(&result)) {
      add_unreadable(directory.node, listing.names[i], *failure);
    }
  }
}

void Scanner::descend() {
  for (std::size_t done = 0; done < directories_.size();) {
    std::vector<Listing> listings;
    while (listings.size() < std::min(directories_.size() - done, kDirectoriesPerBatch)) {
      auto [directory, path] = directories_[done + listings.size()];
      listings.push_back({directory, std::move(path)});
    }
    std::atomic<std::size_t> taken = 0;
    std::atomic<std::size_t> names = 0;
    io::parallel_for(std::min<std::size_t>(threads_, listings.size()), threads_, [&](std::size_t) {
      for (std::size_t i = 0; names < kNamesPerBatch && (i = taken++) < listings.size();) {
        list(listings[i]);
        names += listings[i].names.size();
        if (listings[i].names.size() < kNamesPerBatch) examine(listings[i], kNamesPerBatch, 1);
      }
    });
    listings.resize(std::min<std::size_t>(taken, listings.size()));
    for (Listing& listing : listings) add_entries(listing);
    done += listings.size();
    reporter_.advance(0);
  }
}

}  // namespace vfarch::packing
