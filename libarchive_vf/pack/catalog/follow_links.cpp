// Links are resolved in the tree as it came, so the copies are put in their places only at the end. A *visit* is a
// directory as it is reached by one path. Where a link is on that path, the visit fills a copy of the directory.

#include "pack/catalog/follow_links.h"

#include <sys/stat.h>

#include <list>
#include <vector>

#include <fmt/format.h>

#include "io/path.h"

namespace vfarch::packing {
namespace {

/// As many as Linux follows in one path.
constexpr std::size_t kMaxLinksInPath = 40;

/// Links to directories can double a tree at each level, so a small input could fill any disk.
constexpr std::uint64_t kCopiesForAnyTree = 1'000'000;
constexpr std::uint64_t kCopiesPerNode = 100;

class LinkFollower {
 public:
  LinkFollower(Tree& tree, NodeId top, Reporter& reporter, const OnCopy& on_copy)
      : tree_(tree),
        top_(top),
        reporter_(reporter),
        on_copy_(on_copy),
        max_nodes_(kCopiesForAnyTree + kCopiesPerNode * tree.size()),
        parents_(tree.pool(), std::size_t{tree.size()} + 1),
        visits_(tree.pool()),
        replacements_(tree.pool()) {}

  void run() {
    for (std::vector<NodeId> waiting{top_}; !waiting.empty();) {
      const NodeId directory = waiting.back();
      waiting.pop_back();
      tree_.for_each_entry(directory, [&](std::string_view, NodeId node) {
        if (!tree_[node].is_directory()) return;
        parents_.edit(node) = directory;
        waiting.push_back(node);
      });
    }
    visits_.push_back({top_, top_, 0}, "");
    for (std::size_t i = 0; i < visits_.size(); ++i) visit(i);
    for (std::size_t i = 0; i < replacements_.size(); ++i) {
      const auto [entry, name] = replacements_[i];
      tree_.set_child(entry.directory, name, entry.node);
    }
  }

 private:
  struct Visit {
    NodeId directory;
    NodeId copy;  ///< The directory itself, if no link led here.
    std::size_t above;
  };

  struct Replacement {
    NodeId directory;
    NodeId node;
  };

  /// What a link in `directory` leads to, or 0.
  NodeId resolve(NodeId directory, NodeId link) {
    std::vector<std::string_view> ahead;  // The next is last.
    std::list<std::string> links;         // What those names point into.
    for (NodeId at = link; at != 0;) {
      if (const Node node = tree_[at]; S_ISLNK(node.mode)) {
        const std::string_view target = tree_.record(node, links.emplace_back()).text;
        if (target.starts_with('/') || links.size() > kMaxLinksInPath) return 0;
        const std::vector<std::string_view> names = io::split_path(target);
        ahead.insert(ahead.end(), names.rbegin(), names.rend());
        at = directory;
      }
      if (ahead.empty()) return at;
      if (!tree_[at].is_directory()) return 0;
      directory = at;
      at = ahead.back() == ".." ? parents_[directory] : tree_.child(directory, ahead.back());
      ahead.pop_back();
    }
    return 0;
  }

  bool holds(NodeId target, std::size_t index) const {
    for (;; index = visits_.value(index).above) {
      for (NodeId at = visits_.value(index).directory; at != 0; at = parents_[at]) {
        if (at == target) return true;
      }
      if (index == 0) return false;
    }
  }

  NodeId copy_of(NodeId original, const std::string& path) {
    if (tree_.size() >= max_nodes_)
      throw Error(ErrorKind::refused, fmt::format("{}: following links makes more than {} files", path, max_nodes_));
    const NodeId copy = tree_.add();
    Node node = tree_[original];
    node.last_entry = 0;
    node.earlier = 0;
    tree_.edit(copy) = node;
    if (S_ISREG(node.mode) && on_copy_) on_copy_(original, copy, path);
    return copy;
  }

  void visit(std::size_t index) {
    const Visit here = visits_.value(index);
    const std::string directory = visits_[index].path;
    tree_.for_each_entry(here.directory, [&](std::string_view name, NodeId entry) {
      const std::string path = io::join_path(directory, name);
      NodeId target = S_ISLNK(tree_[entry].mode) ? resolve(here.directory, entry) : entry;
      if (target == 0 || (target != entry && tree_[target].is_directory() && holds(target, index))) {
        reporter_.problem(fmt::format("{}: cannot follow the link: it leads to {}; it is stored as a link", path,
                                      target == 0 ? "nothing in the input" : "a directory that holds it"));
        target = entry;
      }
      const NodeId node = target == entry && here.copy == here.directory ? entry : copy_of(target, path);
      if (node != entry) replacements_.push_back({here.copy, node}, name);
      if (tree_[target].is_directory()) visits_.push_back({target, node, index}, path);
    });
    reporter_.advance(0);
  }

  Tree& tree_;
  const NodeId top_;
  Reporter& reporter_;
  const OnCopy& on_copy_;
  const std::uint64_t max_nodes_;
  SpillArray<NodeId> parents_;  ///< Of the directories that came, by node. That of `top_` is 0.
  SpillPathList<Visit> visits_;
  SpillPathList<Replacement> replacements_;
};

}  // namespace

void follow_links(Tree& tree, NodeId top, Reporter& reporter, const OnCopy& on_copy) {
  LinkFollower(tree, top, reporter, on_copy).run();
}

}  // namespace vfarch::packing
