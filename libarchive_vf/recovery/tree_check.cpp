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
  if (Directory* const root = find_directory(kRootInode)) {
    find(kRootInode)->is_listed = true;
    root->reach = Reach::root;
  } else {
    inspection_.faults.require(!has_all_inodes, "it has no root directory");
  }
  for (Directory& directory : directories_) follow_parents(directory);
  if (!is_whole) return;
  auto directory = directories_.begin();
  for (const Inode& inode : inodes_) {
    const bool is_cut_off = inode.is_directory && directory++->reach == Reach::nothing;
    if (!inode.is_listed || is_cut_off) {
      inspection_.faults.add("an inode cannot be reached from the root");
    } else if (inode.links_missing != (inode.is_directory ? 2 : 0)) {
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
        numbers_.push_back(inode.number);
        inodes_.push_back({inode.links, S_ISDIR(inode.mode)});
        if (S_ISDIR(inode.mode)) directories_.push_back({inode.number, inode.detail, std::string(inode.text)});
        if (!S_ISREG(inode.mode)) return;
        has_all_contents &= inspection_.faults.attempt([&] {
          const format::ContentRecord content = cursor.content(inode.detail);
          add_capped(found.size, content.size);
          add_capped(found.data_size, content.size - content.hole_size);
        });
      });
  if (is_whole && has_all_contents) {
    const format::CatalogRoot& root = catalog_.root;
    inspection_.faults.require(root.inode_count == inodes_.size() && root.last_inode >= numbers_.last() &&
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
    format::require(directory->is_directory, "an entry is not in a directory");
    if (inode->is_directory) {
      const Directory& below = *find_directory(entry.inode);
      format::check_entry(entry, {.mode = S_IFDIR, .detail = below.parent, .text = below.name});
    }
    inode->is_listed = true;
    --(inode->is_directory ? directory : inode)->links_missing;
  };
  const auto lost = [&](const format::Key& first, const std::optional<format::Key>& bound) {
    auto each = std::ranges::lower_bound(directories_, first.first, {}, &Directory::number);
    for (; each != directories_.end() && (!bound || each->number <= bound->first); ++each) each->lacks_entries = true;
  };
  return inspection_.for_each_record(trailer_, catalog_.entries, visit, lost);
}

void TreeCheck::follow_parents(Directory& directory) {
  // Each directory is marked as it is passed, so the walk also ends if the parents form a cycle.
  std::vector<Directory*> way;
  Directory* at = &directory;
  for (; at != nullptr && at->reach == Reach::unknown;
       at = find(at->number)->is_listed ? find_directory(at->parent) : nullptr) {
    at->reach = Reach::nothing;
    way.push_back(at);
  }
  if (at == nullptr || at->reach != Reach::root) return;
  for (Directory* passed : way) passed->reach = Reach::root;
}

TreeCheck::Inode* TreeCheck::find(std::uint64_t number) {
  const std::optional<std::size_t> index = numbers_.index_of(number);
  return index ? &inodes_[*index] : nullptr;
}

TreeCheck::Directory* TreeCheck::find_directory(std::uint64_t number) {
  const auto found = std::ranges::lower_bound(directories_, number, {}, &Directory::number);
  return found != directories_.end() && found->number == number ? &*found : nullptr;
}

std::string TreeCheck::path_of(const Directory& directory) {
  std::vector<std::string_view> names;
  for (const Directory* at = &directory; at->number != kRootInode; at = find_directory(at->parent))
    names.push_back(at->name);
  std::string path;
  for (; !names.empty(); names.pop_back()) path.append(path.empty() ? "" : "/").append(names.back());
  return path;
}

std::vector<DamagedPath> TreeCheck::damaged_paths(
    const std::function<Ranges(const format::ContentRecord&)>& lost_bytes) {
  if (find(kRootInode) == nullptr) return {{.path = "."}};
  std::vector<DamagedPath> paths;
  for (const Directory& directory : directories_) {
    if (directory.reach != Reach::root || !directory.lacks_entries) continue;
    paths.push_back({.path = directory.number == kRootInode ? "." : path_of(directory)});
  }
  read::CatalogCursor cursor(catalog_);
  inspection_.for_each_record(trailer_, catalog_.entries, [&](const format::Page& page, std::size_t row) {
    const auto entry = EntryRecord::from(page, row);
    const Directory* const directory = find_directory(entry.directory);
    if (directory == nullptr || directory->reach != Reach::root) return;
    Ranges ranges;
    const bool is_known = find(entry.inode) != nullptr && survives([&] {
                            const std::optional<format::InodeRecord> inode = cursor.find_inode(entry.inode);
                            if (inode && S_ISREG(inode->mode)) ranges = lost_bytes(cursor.content(inode->detail));
                          });
    if (is_known && ranges.empty()) return;
    paths.push_back({.path = io::join_path(path_of(*directory), entry.name), .ranges = std::move(ranges)});
  });
  return paths;
}

}  // namespace vfarch::recovery
