#pragma once

#include <map>
#include <vector>

#include "pack/input/input_file.h"
#include "pack/input/reporter.h"
#include "tree/disk_entry.h"
#include "tree/excludes.h"

namespace vfarch::packing {

/// Makes a tree of what is on disk, without reading any content. The result does not depend on the order in which
/// directories list their entries.
class Scanner {
 public:
  /// `output` is left out of the tree. `last_start` is ReadHistory's.
  Scanner(Tree& tree, const PackOptions& options, const Output& output, Reporter& reporter,
          std::uint64_t last_start = 0);

  /// Both put what they find below the directory `top`.
  void scan(const PathsInput& input, Node& top);
  void scan(const ListInput& input, Node& top);

  std::vector<PendingFile>& files() { return files_; }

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
    Node* node;
    std::string path;
    std::size_t source;
    std::uint64_t moved = 0;  ///< When it, or a directory above it, may have come to its path.
  };

  struct Listing;

  std::string disk_path(std::size_t source, std::string_view path) const;

  /// Adds a source under the name `path` ends in, or makes it `parent` itself if `path` is empty.
  void add_source(Node& parent, const std::string& disk_path, const std::string& path, const tree::DiskEntry& entry);

  /// `place` and `moved` are those of the directory that the entry was found in.
  void add(Node& parent, const std::string& path, std::size_t source, const tree::DiskEntry& found, std::uint32_t place,
           std::uint64_t moved);

  /// What a link leads to, if it is to be followed and can be.
  std::optional<tree::DiskEntry> follow(const tree::DiskEntry& entry, std::size_t source, const std::string& path);
  std::uint32_t place_of(const std::string& disk_path, const std::string& path);
  void warn_of_named(const std::string& disk_path, const tree::DiskEntry& entry, bool is_only_source);
  void add_unreadable(Node* parent, std::string_view name, const std::string& cause);
  void add_listed(Node& top, const std::string& listed, std::span<const std::string_view> names);

  Listing list(const Directory& directory) const;
  void descend();

  Tree& tree_;
  const PackOptions& options_;
  const Output& output_;
  Reporter& reporter_;
  tree::Excludes excludes_;
  std::uint64_t last_start_;
  std::vector<Source> sources_;
  std::pair<std::string, std::uint32_t> last_place_;  ///< The directory that place_of() last looked at, and its answer.
  std::string last_listed_;                           ///< The path in the archive of the last source from a list.
  std::deque<Directory> waiting_;
  std::map<tree::FileIdentity, Node*> linked_;
  std::vector<PendingFile> files_;
};

}  // namespace vfarch::packing
