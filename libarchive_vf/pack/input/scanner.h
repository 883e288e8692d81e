#pragma once

#include <array>
#include <set>
#include <vector>

#include "pack/input/input_file.h"
#include "pack/input/places.h"
#include "pack/plan/reporter.h"
#include "tree/disk_entry.h"
#include "tree/excludes.h"

namespace vfarch::packing {

/// Makes a tree of what is on disk, without reading any content. The result does not depend on the order in which
/// directories list their entries.
class Scanner {
 public:
  /// `output` is left out of the tree.
  Scanner(Tree& tree, const Settings& settings, const Output& output, Reporter& reporter);

  /// Leaves this out too, wherever it is met.
  void ignore(tree::FileIdentity identity) { ignored_.insert(identity); }

  /// Both put what they find below the directory `top`.
  void scan(const PathsInput& input, NodeId top);
  void scan(const ListInput& input, NodeId top);

  PendingFiles& files() { return files_; }

  /// `source` is a PendingFile's origin.
  std::string disk_path(std::size_t source, std::string_view path) const;

  /// Thread-safe.
  std::unique_ptr<InputFile> open(const PendingFile& file) const;

 private:
  /// A path that the user gave, and the length of its place's path in the archive.
  struct Source {
    std::string disk_path;
    std::size_t path_size;
    std::uint64_t device;
  };

  struct Directory {
    NodeId node;
    std::size_t source;
    std::uint64_t device;
  };

  struct Holder {
    std::uint32_t place;
    std::uint64_t device;
  };

  struct Listing;

  bool is_ignored(tree::FileIdentity identity) const { return output_.is(identity) || ignored_.contains(identity); }

  /// Adds a source under the name `path` ends in, or makes it `parent` itself if `path` is empty.
  void add_source(NodeId parent, const std::string& disk_path, const std::string& path, const tree::DiskEntry& entry);

  /// `holder` is the directory on disk that the entry was found in.
  void add(NodeId parent, const std::string& path, std::size_t source, const tree::DiskEntry& found, Holder holder);

  /// What a link leads to, if it is to be followed and can be.
  std::optional<tree::DiskEntry> follow(const tree::DiskEntry& entry, std::size_t source, const std::string& path);
  Holder holder_of(const std::string& disk_path);
  bool is_beside_marker(const std::string& listed, std::span<const std::string_view> names) const;
  void warn_of_named(const std::string& disk_path, const tree::DiskEntry& entry, bool is_only_source);
  void add_unreadable(NodeId parent, std::string_view name, const std::string& cause);
  void add_listed(NodeId top, const std::string& listed, std::span<const std::string_view> names);

  void list(Listing& listing) const;
  void examine(Listing& listing, std::size_t count, unsigned threads) const;
  void add_entries(Listing& listing);
  void descend();

  Tree& tree_;
  const Selection& selection_;
  const unsigned threads_;
  const bool appends_;
  const Output& output_;
  Reporter& reporter_;
  tree::Excludes excludes_;
  Places places_;
  std::vector<Source> sources_;
  std::pair<std::string, Holder> last_holder_;  ///< The directory that holder_of() last looked at, and its answer.
  std::string last_listed_;                     ///< The path in the archive of the last source from a list.
  std::set<tree::FileIdentity> ignored_;
  SpillPathList<Directory> directories_;                   ///< In the order in which they are listed.
  SpillMap<std::array<std::uint64_t, 2>, NodeId> linked_;  ///< By device and inode.
  PendingFiles files_;
};

}  // namespace vfarch::packing
