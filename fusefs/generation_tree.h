#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <string>

#include "tree.h"

namespace vfarch::fusefs {

/// One generation, from `subdir` down. Its nodes are the archive's inodes, but for the root. If the generation has no
/// such directory, the tree is empty.
class GenerationTree : public FixedTree {
 public:
  explicit GenerationTree(Archive archive, const std::string& subdir = "");

  const Archive& archive() const { return archive_; }
  bool lacks_root() const { return root_ == 0; }

  Stat stat(Node node) override;
  std::optional<Entry> lookup(Node directory, std::string_view name) override;
  void list(Node directory, std::uint64_t handle, std::uint64_t skip, const Visitor& visit) override;
  File file(Node node) override { return archive_.open_file(node); }
  std::string link_target(Node node) override { return archive_.link_target(node); }
  std::vector<Attribute> attributes(Node node) override;
  Generation generation() override { return archive_.generation(); }
  Place place_of(Node node) const override { return {archive_.generation().number, node}; }

 private:
  InodeNumber inode_of(Node node) const { return node == kRootNode ? root_ : node; }
  Entry entry_of(const Stat& stat) const { return {stat.inode == root_ ? kRootNode : stat.inode, stat}; }

  const Archive archive_;
  InodeNumber root_ = 0;
};

/// The trees of an archive's generations, each opened at first need. They share its cache. Thread-safe.
class GenerationTrees {
 public:
  GenerationTrees(const Archive& archive, std::string subdir);

  /// That of the generation which the archive has open.
  const std::shared_ptr<GenerationTree>& last() const { return last_; }

  std::shared_ptr<GenerationTree> get(std::uint32_t number);

 private:
  const std::string subdir_;
  const std::shared_ptr<GenerationTree> last_;
  std::mutex mutex_;
  std::list<std::shared_ptr<GenerationTree>> recent_;  ///< The one that was used last comes first.
};

/// For a directory that the archive does not have: anyone may list it.
Stat made_up_directory(const Generation& generation);

}  // namespace vfarch::fusefs
