#include "derive/copy/catalog_loader.h"

#include <sys/stat.h>

#include <algorithm>

#include "io/path.h"

namespace vfarch::packing {

void load_catalog(const read::Catalog& catalog, Tree& tree, NodeId top, const LoadHandlers& handlers) {
  struct Directory {
    NodeId node;
    InodeNumber number;
    std::string path;
  };
  std::vector<Directory> waiting;
  SpillMap<InodeNumber, NodeId> linked(tree.pool());

  // Returns the node that the path is to have.
  const auto load = [&](NodeId present, std::string path, const format::InodeRecord& record) {
    const bool replaces = present == 0 || !handlers.replaces || handlers.replaces(present, path, record);
    const bool unites = present != 0 && S_ISDIR(record.mode) && tree[present].is_directory();
    if (!replaces && !unites) return present;
    const bool has_other_names = record.links > 1 && !S_ISDIR(record.mode);
    if (const NodeId known = has_other_names ? linked[record.number] : 0; known != 0) return known;
    const NodeId node = unites ? present : tree.add();
    if (replaces) tree.assign(node, record);
    if (has_other_names) linked.set(record.number, node);
    if (S_ISREG(record.mode)) handlers.file(node, path, record);
    if (S_ISDIR(record.mode)) waiting.push_back({node, record.number, std::move(path)});
    return node;
  };

  read::CatalogCursor cursor(catalog);
  load(top, "", *cursor.find_inode(kRootInode));
  while (!waiting.empty()) {
    const Directory directory = std::move(waiting.back());
    waiting.pop_back();
    const auto first_below = static_cast<std::ptrdiff_t>(waiting.size());
    const bool was_empty = !tree.has_entries(directory.node);
    cursor.list(directory.number, 0, [&](std::string_view name, const format::InodeRecord& record) {
      std::string path = io::join_path(directory.path, name);
      if (handlers.omits && handlers.omits(path, record)) return true;
      const NodeId present = was_empty ? 0 : tree.child(directory.node, name);
      tree.set_child(directory.node, name, load(present, std::move(path), record));
      return true;
    });
    std::reverse(waiting.begin() + first_below, waiting.end());  // Which is the order of the tables.
  }
}

}  // namespace vfarch::packing
