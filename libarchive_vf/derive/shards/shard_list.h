#pragma once

#include <string>
#include <vector>

#include "pack/input/input_file.h"
#include "pack/plan/reporter.h"

namespace vfarch::packing {

/// A file of a shard, or a piece of one, as it was listed.
struct ShardItem {
  std::string path;  ///< In the archive, below any prefix.
  std::string disk_path;
  std::uint64_t size = 0;  ///< Of the whole file.
  Timestamp mtime;
  std::uint64_t change_time = 0;
  std::uint64_t begin = 0;  ///< A multiple of a digest's block.
  std::uint64_t end = 0;

  bool is_piece() const { return end - begin != size; }

  void put(std::string& out) const;
  static ShardItem take(format::Fields& fields);
};

/// Items as the files of a tree, in whose root each has its place in the list as its name.
class ShardFiles {
 public:
  ShardFiles(Tree& tree, const Selection& selection, Reporter& reporter)
      : tree_(tree), follows_links_(selection.dereference), reporter_(reporter), files_(tree.pool()) {}

  static std::string name_of(std::size_t place);

  void add(const ShardItem& item);

  const PendingFiles& files() const { return files_; }

  /// Thread-safe, once all are added.
  std::unique_ptr<InputFile> open(const PendingFile& file) const;

 private:
  /// Neighbours mostly share one. A disk path is its start, and then the file's path less so many bytes.
  struct Source {
    std::string start;
    std::size_t skipped = 0;
    bool is_piece = false;
    std::uint64_t begin = 0;
    std::uint64_t whole_size = 0;

    bool operator==(const Source&) const = default;
  };

  Tree& tree_;
  bool follows_links_;
  Reporter& reporter_;
  PendingFiles files_;
  std::vector<Source> sources_;
};

}  // namespace vfarch::packing
