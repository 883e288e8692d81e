#pragma once

#include "pack/catalog/tree.h"
#include "pack/plan/reporter.h"
#include "tree/excludes.h"

namespace vfarch::packing {

/// Makes a tree of members as they arrive, below the directory `top`.
class MemberPacker : public tree::MemberSink {
 public:
  /// Takes a file's content, and gives it to the node now or later. `is_again` says that it replaces one given before.
  using Store = std::function<void(NodeId node, std::string path, tree::ContentSource& content, bool is_again)>;

  MemberPacker(Tree& tree, NodeId top, Store store, const Selection& selection, Reporter& reporter)
      : tree_(tree), top_(top), store_(std::move(store)), excludes_(selection.excludes), reporter_(reporter) {}

  void add(std::string_view path, const tree::Metadata& metadata, tree::ContentSource* content) override;
  void add_link(std::string_view path, std::string_view target, tree::ContentSource* content) override;
  void problem(const std::string& message) override { reporter_.problem(message); }
  void notice(const std::string& message) override { reporter_.warn(message); }
  bool wants(std::string_view path) const override;

  /// add(), but for the content. Returns the member's node, or 0 if it is excluded.
  NodeId add_node(std::string_view path, const tree::Metadata& metadata);

  /// Why a member of this path would replace another, pass through one that is no directory, or leave the root.
  std::optional<std::string> obstacle_to(std::string_view path, bool is_directory) const;

  /// Whether `target` is an earlier member other than a directory, or is excluded.
  bool can_link_to(std::string_view target) const;

 private:
  using Names = std::vector<std::string_view>;

  /// `spelt` is the member's name as it came.
  bool is_excluded(const Names& names, std::string_view spelt) const;

  /// The member's directory. Links among its parents are followed.
  NodeId directory_of(const Names& names, std::string_view path);

  void check_replaceable(NodeId node, std::string_view path) const;

  Tree& tree_;
  NodeId top_;
  Store store_;
  tree::Excludes excludes_;
  Reporter& reporter_;
};

}  // namespace vfarch::packing
