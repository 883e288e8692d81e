#include "pack/catalog/earlier_tree.h"

#include <sys/stat.h>

namespace vfarch::packing {

EarlierTree::EarlierTree(const ArchiveWriter& writer, std::uint64_t cache_size)
    : cache_(cache_size),
      catalog_(writer.written(), cache_, writer.trailer()),
      cursor_(catalog_),
      entries_(catalog_.entries) {
  read::Cursor last(catalog_.inodes);
  format::require(last.floor({UINT64_MAX}) && last.key().first <= catalog_.root.last_inode,
                  "an inode's number is past the last");
}

format::InodeRecord EarlierTree::inode(InodeNumber number) {
  const std::optional<format::InodeRecord> record = cursor_.find_inode(number);
  format::require(record.has_value(), "an inode is missing");
  return *record;
}

std::optional<format::InodeRecord> EarlierTree::child(InodeNumber directory, std::string_view name) {
  if (directory == 0 || !entries_.find({directory, 0, name})) return std::nullopt;
  return cursor_.inode_of(entries_.record<format::EntryRecord>());
}

InodeNumber EarlierTree::find(InodeNumber from, std::span<const std::string_view> names) {
  for (const std::string_view name : names) from = child(from, name).value_or(format::InodeRecord()).number;
  return from;
}

void EarlierTree::pair_with(Tree& tree) {
  tree.edit(Tree::kRoot).earlier = kRootInode;
  for (std::vector<NodeId> waiting{Tree::kRoot}; !waiting.empty();) {
    const NodeId id = waiting.back();
    waiting.pop_back();
    const Node directory = tree[id];
    if (directory.is_implied) tree.assign(id, inode(directory.earlier));
    const auto first_below = static_cast<std::ptrdiff_t>(waiting.size());
    tree.for_each_entry(id, [&](std::string_view name, NodeId node_id) {
      const std::optional<format::InodeRecord> earlier = child(directory.earlier, name);
      if (!earlier) return;
      Node& node = tree.edit(node_id);
      if (node.earlier == 0) node.earlier = earlier->number;
      if (node.is_directory() && S_ISDIR(earlier->mode)) waiting.push_back(node_id);
    });
    std::reverse(waiting.begin() + first_below, waiting.end());  // Which is the order of the tables.
  }
}

}  // namespace vfarch::packing
