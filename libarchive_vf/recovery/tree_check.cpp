#include "recovery/tree_check.h"

#include <sys/stat.h>

#include "io/path.h"

namespace vfarch::recovery {
namespace {

using format::EntryRecord;

void add_capped(std::uint64_t& sum, std::uint64_t more) { sum += std::min(more, UINT64_MAX - sum); }

}  // namespace

TreeCheck::TreeCheck(Inspection& inspection, const format::Trailer& trailer, const read::Catalog& catalog)
    : inspection_(inspection), trailer_(trailer), catalog_(catalog) {
  const bool has_all_inodes = read_inodes();
  const bool is_whole = read_entries(has_all_inodes) && has_all_inodes;
  if (Inode* const root = find(kRootInode)) {
    root->is_listed = true;
    root->reach = Reach::root;
  } else {
    inspection_.faults.require(!has_all_inodes, "it has no root directory");
  }
  for (Inode& inode : inodes_) {
    if (S_ISDIR(inode.mode)) follow_parents(inode);
    if (!is_whole) continue;
    if (!inode.is_listed || inode.reach == Reach::nothing) {
      inspection_.faults.add("an inode cannot be reached from the root");
    } else if (inode.links != inode.links_found + (S_ISDIR(inode.mode) ? 2 : 0)) {
      inspection_.faults.add("an inode's link count disagrees with the directories");
    }
  }
}

bool TreeCheck::read_inodes() {
  format::CatalogRoot found;
  read::CatalogCursor cursor(catalog_);
  bool has_all_contents = true;
  const bool is_whole =
      inspection_.for_each_record(trailer_, catalog_.inodes, [&](const format::Page& page, std::size_t row) {
        const auto inode = format::InodeRecord::from(page, row);
        found.has_attributes |= !format::decode_attributes(inode.attributes).empty();
        inodes_.push_back({.number = inode.number, .detail = inode.detail, .mode = inode.mode, .links = inode.links});
        if (S_ISDIR(inode.mode)) inodes_.back().name = inode.text;
        if (!S_ISREG(inode.mode)) return;
        has_all_contents &= inspection_.faults.attempt([&] {
          const format::ContentRecord content = cursor.content(inode.detail);
          add_capped(found.size, content.size);
          add_capped(found.data_size, content.size - content.hole_size);
        });
      });
  if (is_whole && has_all_contents) {
    const format::CatalogRoot& root = catalog_.root;
    inspection_.faults.require(root.inode_count == inodes_.size() && root.last_inode >= inodes_.back().number &&
                                   root.size == found.size && root.data_size == found.data_size &&
                                   root.has_attributes == found.has_attributes,
                               "a catalog's totals disagree with its tables");
  }
  return is_whole;
}

bool TreeCheck::read_entries(bool has_all_inodes) {
  const auto visit = [&](const format::Page& page, std::size_t row) {
    const auto entry = EntryRecord::from(page, row);
    Inode* const directory = find(entry.directory);
    Inode* const inode = find(entry.inode);
    if (directory == nullptr || inode == nullptr) {
      inspection_.faults.require(!has_all_inodes, "an entry names an inode that is missing");
      return;
    }
    format::require(S_ISDIR(directory->mode), "an entry is not in a directory");
    format::check_entry(entry, {.mode = inode->mode, .detail = inode->detail, .text = inode->name});
    inode->is_listed = true;
    ++(S_ISDIR(inode->mode) ? directory : inode)->links_found;
  };
  const auto lost = [&](const format::Key& first, const std::optional<format::Key>& bound) {
    auto inode = std::ranges::lower_bound(inodes_, first.first, {}, &Inode::number);
    for (; inode != inodes_.end() && (!bound || inode->number <= bound->first); ++inode) inode->lacks_entries = true;
  };
  return inspection_.for_each_record(trailer_, catalog_.entries, visit, lost);
}

void TreeCheck::follow_parents(Inode& directory) {
  // Each directory is marked as it is passed, so the walk also ends if the parents form a cycle.
  std::vector<Inode*> way;
  Inode* at = &directory;
  for (; at != nullptr && at->reach == Reach::unknown; at = at->is_listed ? find(at->detail) : nullptr) {
    at->reach = Reach::nothing;
    way.push_back(at);
  }
  if (at == nullptr || at->reach != Reach::root) return;
  for (Inode* passed : way) passed->reach = Reach::root;
}

TreeCheck::Inode* TreeCheck::find(std::uint64_t number) {
  const auto found = std::ranges::lower_bound(inodes_, number, {}, &Inode::number);
  return found != inodes_.end() && found->number == number ? &*found : nullptr;
}

std::string TreeCheck::path_of(const Inode& directory) {
  std::vector<std::string_view> names;
  for (const Inode* at = &directory; at->number != kRootInode; at = find(at->detail)) names.push_back(at->name);
  std::string path;
  for (; !names.empty(); names.pop_back()) path.append(path.empty() ? "" : "/").append(names.back());
  return path;
}

std::vector<DamagedPath> TreeCheck::damaged_paths(
    const std::function<Ranges(const format::ContentRecord&)>& lost_bytes) {
  if (find(kRootInode) == nullptr) return {{.path = "."}};
  std::vector<DamagedPath> paths;
  for (const Inode& inode : inodes_) {
    if (inode.reach != Reach::root || !inode.lacks_entries) continue;
    paths.push_back({.path = inode.number == kRootInode ? "." : path_of(inode)});
  }
  read::CatalogCursor cursor(catalog_);
  inspection_.for_each_record(trailer_, catalog_.entries, [&](const format::Page& page, std::size_t row) {
    const auto entry = EntryRecord::from(page, row);
    const Inode* const directory = find(entry.directory);
    if (directory == nullptr || directory->reach != Reach::root) return;
    const Inode* const inode = find(entry.inode);
    Ranges ranges;
    const bool is_known = inode != nullptr && survives([&] {
                            if (S_ISREG(inode->mode)) ranges = lost_bytes(cursor.content(inode->detail));
                          });
    if (is_known && ranges.empty()) return;
    paths.push_back({.path = io::join_path(path_of(*directory), entry.name), .ranges = std::move(ranges)});
  });
  return paths;
}

}  // namespace vfarch::recovery
