#pragma once

// A tree that moves on to each new generation. At any moment it shows a *view*: a FixedTree of the newest.
//
// A node stands for a path, for as long as what is there *continues*: a directory stays a directory, and a regular file
// keeps its bytes and may get more. Otherwise the node is *gone*, and the path gets a new node with another inode
// number, which is how tail -F knows. A file that is open when it goes keeps its old bytes.
//
// The kernel keeps an answer only for a moment, so nothing need be taken back from it, and a node is compared with the
// view only when the kernel next asks. Open files are the exception. The kernel fills the last page of a file with
// zeros, which a reader would take for content once the file has grown. So that page is dropped before the new size is
// shown. To drop a page is to wait for any read of it, so only the thread that follows the archive does that, and it
// alone moves open files on.

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <unordered_map>

#include "generation_tree.h"
#include "vfarch/tooling/follow.h"

namespace vfarch::fusefs {

class FollowingTree : public Tree {
 public:
  /// Has the kernel drop a file's pages, from the one that holds `offset` on.
  using DropPages = std::function<void(Node node, std::uint64_t offset)>;

  /// The first three are as for a Follower. With `history`, each view is a HistoryTree.
  FollowingTree(const Archive& archive, const std::string& location, const OpenOptions& options, std::string subdir,
                bool history);

  /// For where pages cannot safely be dropped: files are then read past the kernel's cache. Call it before any open().
  void bypass_cache() { bypasses_cache_ = true; }

  /// Moves on with the archive until a stop is requested. For one thread, which serves no requests.
  void follow(const std::stop_token& stop, const DropPages& drop_pages);

  Stat stat(Node node) override;
  std::optional<Entry> lookup(Node directory, std::string_view name) override;
  void list(Node directory, std::uint64_t handle, std::uint64_t skip, const Visitor& visit) override;
  File file(Node node) override;
  std::string link_target(Node node) override;
  std::vector<Attribute> attributes(Node node) override;
  Generation generation() override { return view().tree->generation(); }
  Opening open(Node node) override;
  void release(Node node, std::uint64_t handle) override;
  void forget(Node node, std::uint64_t lookups) override;

 private:
  /// An archive from when it is first seen until it is replaced.
  struct Lineage {
    std::uint64_t number = 0;
    std::shared_ptr<GenerationTrees> trees;  ///< From its newest bytes, so that no older cache need be kept.
  };

  struct View {
    std::uint64_t number = 0;
    std::shared_ptr<FixedTree> tree;
    std::shared_ptr<GenerationTrees> trees;
    std::shared_ptr<Lineage> lineage;
  };

  /// What one view has at a path.
  struct Version {
    std::uint64_t view = 0;
    Entry entry;                 ///< As that view's tree has it.
    std::uint64_t identity = 0;  ///< A hash that the names of one file share.
    // Of a regular file:
    FileDigest digest;
    FixedTree::Place place;
    std::weak_ptr<Lineage> lineage;
  };

  /// A node that the kernel holds.
  struct Known {
    Node node = 0;
    std::string path;
    Version version;  ///< What reads get. It is ahead of `shown` while pages are being dropped.
    Stat shown;
    std::uint64_t lookups = 0;
    std::uint64_t openings = 0;     ///< Of a regular file.
    std::shared_ptr<Lineage> kept;  ///< That of `version`, while the file is open.
    bool is_gone = false;
    bool has_stale_page = false;  ///< It grew while it was closed.
  };
  using KnownPointer = std::shared_ptr<Known>;

  /// An open directory, which keeps to one view from its first entry to its last.
  struct Listing {
    View view;
    std::optional<Node> directory;  ///< In that view.
  };

  View view();
  View next_view(const View& last, bool is_replaced) const;
  void show(View next, const DropPages& drop_pages);
  KnownPointer find(Node node);
  Version version_of(const View& view, const std::string& path, const Entry& entry) const;
  std::optional<Entry> locate(const View& view, const Known& known);
  bool continues(const View& view, const std::string& path, const Version& old, const Version& next);
  void update(Known& known, const DropPages* drop_pages = nullptr);
  std::uint64_t number_for(const std::string& path, const Version& version) const;
  std::shared_ptr<GenerationTree> tree_of(const Version& version);

  Follower follower_;
  const std::string subdir_;
  const bool history_;
  bool bypasses_cache_ = false;

  std::mutex mutex_;  ///< Guards the rest, and what changes in a Known or a Lineage. Never held while reading.
  View view_;
  std::unordered_map<Node, KnownPointer> nodes_;
  std::unordered_map<std::string, KnownPointer> by_path_;  ///< Each path's newest node, which may be gone.
  std::unordered_map<Node, KnownPointer> open_files_;
  std::unordered_map<std::uint64_t, Listing> listings_;  ///< By handle.
  Node last_node_ = kRootNode;
  std::uint64_t last_handle_ = 0;
};

}  // namespace vfarch::fusefs
