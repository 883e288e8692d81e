#pragma once

#include "pack/catalog/tree.h"
#include "pack/dedup/content_writer.h"
#include "pack/input/reporter.h"
#include "tree/excludes.h"

namespace vfarch::packing {

/// Packs members as they arrive, below the directory `top`.
class MemberPacker : public tree::MemberSink {
 public:
  /// `earlier_top` is what the previous generation has in the place of `top`, or null.
  MemberPacker(Tree& tree, Node& top, const Node* earlier_top, ContentWriter& writer, const PackOptions& options,
               Reporter& reporter)
      : tree_(tree),
        top_(top),
        earlier_top_(earlier_top),
        writer_(writer),
        excludes_(options.excludes),
        reporter_(reporter) {}

  void add(std::string_view path, const tree::Metadata& metadata, tree::ContentSource* content) override;
  void add_link(std::string_view path, std::string_view target, tree::ContentSource* content) override;
  void problem(const std::string& message) override { reporter_.problem(message); }
  void notice(const std::string& message) override { reporter_.warn(message); }
  bool wants(std::string_view path) const override;

 private:
  using Names = std::vector<std::string_view>;

  /// `spelt` is the member's name as it came.
  bool is_excluded(const Names& names, std::string_view spelt) const;

  /// The member's place in its directory, with whatever is there now. Links among its parents are followed.
  Node*& place(const Names& names, std::string_view path);

  ContentId store(const Names& names, tree::ContentSource& content);

  Tree& tree_;
  Node& top_;
  const Node* earlier_top_;
  ContentWriter& writer_;
  tree::Excludes excludes_;
  Reporter& reporter_;
};

}  // namespace vfarch::packing
