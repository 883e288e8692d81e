#include "pack/catalog/catalog_io.h"

#include <sys/stat.h>

#include <algorithm>
#include <unordered_map>

#include "io/path.h"
#include "pack/write/table_writer.h"

namespace vfarch::packing {
namespace {

/// A node with its first name.
struct Placed {
  Node* node;
  const Node* parent;
  std::string_view name;
};

/// Each node once, the entries of a directory together, and with their links counted.
std::vector<Placed> list_nodes(Node& root) {
  std::vector<Placed> nodes{{&root, &root, {}}};
  for (std::vector<Node*> waiting{&root}; !waiting.empty();) {
    Node* const directory = waiting.back();
    waiting.pop_back();
    directory->links = 2;
    const auto first_below = static_cast<std::ptrdiff_t>(waiting.size());
    for (const auto& [name, node] : *directory->children) {
      if (node->links++ == 0) nodes.push_back({node, directory, name});
      if (!node->is_directory()) continue;
      ++directory->links;
      waiting.push_back(node);
    }
    std::reverse(waiting.begin() + first_below, waiting.end());
  }
  return nodes;
}

/// A path keeps its inode number from the previous generation unless its type has changed, or another hard link still
/// uses that number.
void number_inodes(std::span<const Placed> nodes, std::uint64_t& last_number) {
  for (const Placed& placed : nodes) {
    Node& node = *placed.node;
    if (node.number != 0) continue;
    // An old node that is still in the tree has had its links counted. One that gives its number away is marked alike.
    if (node.earlier != nullptr && node.earlier->links == 0 && (node.earlier->mode & S_IFMT) == (node.mode & S_IFMT)) {
      node.number = node.earlier->number;
      node.earlier->links = 1;
    } else {
      node.number = ++last_number;
    }
  }
}

std::uint64_t saturating_sum(std::uint64_t a, std::uint64_t b) { return a + std::min(b, UINT64_MAX - a); }

}  // namespace

void load_catalog(const read::Catalog& catalog, Tree& tree, Node& top, bool keep_numbers, const PathFilter& wanted,
                  const FileVisitor& visit) {
  struct Directory {
    Node* node;
    InodeNumber number;
    std::string path;
  };
  read::CatalogCursor cursor(catalog);
  const auto fill = [&](Node& node, const format::InodeRecord& record) {
    format::require(record.number <= catalog.root.last_inode, "an inode's number is past the last");
    node.assign(record);
    node.number = keep_numbers ? record.number : 0;
  };
  fill(top, *cursor.find_inode(kRootInode));
  std::unordered_map<InodeNumber, Node*> linked;
  for (std::vector<Directory> waiting{{&top, kRootInode, ""}}; !waiting.empty();) {
    const Directory directory = std::move(waiting.back());
    waiting.pop_back();
    cursor.list(directory.number, 0, [&](std::string_view name, const format::InodeRecord& record) {
      std::string path = io::join_path(directory.path, name);
      if (wanted && !wanted(path)) return true;
      Node* unshared = nullptr;
      Node*& node = record.links > 1 && !S_ISDIR(record.mode) ? linked[record.number] : unshared;
      if (node == nullptr) {
        node = &tree.add();
        fill(*node, record);
        if (S_ISREG(record.mode)) visit(*node, path, record.detail);
        if (node->is_directory()) waiting.push_back({node, record.number, std::move(path)});
      }
      directory.node->children->emplace_hint(directory.node->children->end(), name, node);
      return true;
    });
  }
}

format::SectionRef write_catalog(ArchiveWriter& writer, Tree& tree, ContentStore& contents, format::CatalogRoot& root,
                                 const std::function<void()>& before_root) {
  std::vector<Placed> nodes = list_nodes(tree.root());
  number_inodes(nodes, root.last_inode);
  std::ranges::sort(nodes, {}, [](const Placed& placed) { return placed.node->number; });

  root.inode_count = nodes.size();
  root.size = root.data_size = 0;
  root.has_attributes = false;
  TableWriter inodes(writer, format::InodeRecord::kSchema, root.inodes);
  InodeNumber previous = 0;
  for (const auto& [node, parent, name] : nodes) {
    format::require(std::exchange(previous, node->number) != node->number, "an inode has more names than links");
    format::InodeRecord record = node->record(name, parent->number, contents.number(node->content));
    record.mark = contents[node->content].mark;
    record.add_to(inodes.page_for({record.number}));
    const format::ContentRecord& content = contents[node->content].record;
    root.size = saturating_sum(root.size, content.size);
    root.data_size = saturating_sum(root.data_size, content.size - content.hole_size);
    root.has_attributes |= !record.attributes.empty();
  }
  root.inodes = inodes.finish();

  TableWriter entries(writer, format::EntryRecord::kSchema, root.entries);
  for (const Placed& placed : nodes) {
    const Node& directory = *placed.node;
    if (!directory.is_directory()) continue;
    for (const auto& [name, node] : *directory.children) {
      format::EntryRecord{directory.number, name, node->number}.add_to(entries.page_for({directory.number, 0, name}));
    }
  }
  root.entries = entries.finish();
  contents.write(writer, root);
  if (before_root) before_root();

  // The tree is left as load_catalog() leaves one, to stand as the previous generation.
  for (const Placed& placed : nodes) {
    placed.node->links = 0;
    placed.node->earlier = nullptr;
  }
  return writer.write(format::kCatalogSection, writer.generation(), root.encode());
}

}  // namespace vfarch::packing
