#pragma once

// Decodes the files of the directories that a walk will probably enter next.
//
// Nothing can be stored for a directory before the kernel has listed it, and from then on the reader is at the heels of
// the thread that stores. So that thread uses its idle time to go ahead through the tree, depth first and in the order
// of the names, as grep, tar and diff do. It keeps the decoded files on a small *shelf*, until they are stored or asked
// for.

#include <deque>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "file_range.h"

namespace vfarch::fusefs {

/// advance() is for one thread. The others are thread-safe, and never wait for the archive.
class Forecast {
 public:
  /// The most bytes on the shelf, and so the most that are decoded in vain when a walk ends or turns elsewhere.
  static constexpr std::size_t kShelfSize = 2U << 20;

  explicit Forecast(Tree& tree) : tree_(tree) {}

  /// Notes that a walk has entered this directory.
  void note_entry(Node directory);

  /// Lists one directory or decodes one file. Returns false if there is nothing to do until the next note_entry().
  bool advance();

  /// The start of a file, as far as it would be stored, if that is on the shelf.
  std::optional<std::string> take(Node file);

 private:
  struct Directory {
    Node inode = 0;
    std::vector<FileRange> files;
    std::size_t decoded = 0;  ///< So many of the first files have been put on the shelf.
  };

  void catch_up(Node directory);
  Directory explore(Node directory);
  void drop_oldest();

  Tree& tree_;
  std::vector<Node> unexplored_;    ///< The last comes next.
  std::deque<Directory> explored_;  ///< From the one that the walk is in.

  std::mutex mutex_;
  std::vector<Node> entered_;  ///< Until advance() has seen them.
  std::unordered_map<Node, std::string> shelf_;
  std::size_t shelf_size_ = 0;  ///< The bytes in `shelf_`, at most kShelfSize.
};

}  // namespace vfarch::fusefs
