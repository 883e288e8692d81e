// Generations share most pages of their tables, so a prune that copies pages costs what the kept generations added, and
// not their number times the size of the tree.
//
// The pages of inodes and entries are copied as they are. Those of contents and extents lose the records that no kept
// file uses, and each extent's source moves with its bytes. Only where paths are left out is a tree walked: that gives
// a list of *edits* for each generation, and the pages that hold an edited record are written anew.

#include "derive/copy/catalog_copier.h"

#include <sys/stat.h>

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "read/catalog/tree_walk.h"
#include "write/table_editor.h"

namespace vfarch::packing {
namespace {

using format::InodeRecord;
using format::Page;
using Edit = std::optional<std::uint64_t>;

/// The edit is the number of links that the inode has left.
void copy_inode(const Page& from, std::size_t row, Edit links, Page& to) {
  if (!links) return to.add_row(from, row);
  InodeRecord inode = InodeRecord::from(from, row);
  inode.links = static_cast<std::uint32_t>(*links);
  if (inode.links != 0) inode.add_to(to);
}

void copy_entry(const Page& from, std::size_t row, Edit is_omitted, Page& to) {
  if (!is_omitted) to.add_row(from, row);
}

}  // namespace

struct CatalogCopier::Omissions {
  std::vector<RowEdit> inodes;
  std::vector<RowEdit> entries;
  format::CatalogRoot root;  ///< With the totals of what stays.
};

CatalogCopier::CatalogCopier(const read::ArchiveFile& from, Importer& importer, ArchiveWriter& writer, Omits omits)
    : importer_(importer),
      writer_(writer),
      omits_(std::move(omits)),
      inodes_(from, writer, copy_inode),
      entries_(from, writer, copy_entry),
      contents_(from, writer,
                [&importer](const Page& page, std::size_t row, Edit, Page& to) {
                  if (importer.is_wanted(page.key(row).first)) to.add_row(page, row);
                }),
      extents_(from, writer, [&importer](const Page& page, std::size_t row, Edit, Page& to) {
        const format::Key key = page.key(row);
        if (!importer.is_wanted(key.first)) return;
        // A record holds no length, so any will do. The importer has checked the true one.
        const format::Extent extent = format::ExtentRecord::from(page, row, key.second + 1, format::kMaxOffset);
        format::ExtentRecord::add_to(to, key.first, importer.moves().moved(extent));
      }) {}

void CatalogCopier::want(const read::Catalog& catalog) {
  read::CatalogCursor cursor(catalog);
  std::uint64_t highest = highest_.number;
  const auto keep_content = [&](std::uint64_t number) {
    importer_.want(catalog, cursor, number);
    highest = std::max(highest, number);
  };
  if (omits_) omitted_ += omissions_of(catalog, keep_content).entries.size();
  visit_new_pages(catalog.inodes, catalog.inodes.root_ref(), UINT32_MAX, [&](const Page& leaf) {
    for (std::size_t row = 0; !omits_ && row < leaf.size(); ++row) {
      if (const InodeRecord inode = InodeRecord::from(leaf, row); S_ISREG(inode.mode)) keep_content(inode.detail);
    }
  });
  for (const read::Table* table : {&catalog.entries, &catalog.contents, &catalog.extents})
    visit_new_pages(*table, table->root_ref(), UINT32_MAX, {});
  if (highest == highest_.number) return;
  highest_ = cursor.content(highest);
  highest_extents_ = read::extents_of(catalog, highest_);
}

/// `above` is the level of the page's parent. Without a visitor, leaves below a parent are counted and not read.
void CatalogCopier::visit_new_pages(const read::Table& table, format::SectionRef ref, unsigned above,
                                    const std::function<void(const Page&)>& visit_leaf) {
  if (!ref || !seen_.insert(ref.offset).second) return;
  table_bytes_ += ref.end() - ref.offset;
  if (above == 1 && !visit_leaf) return;
  const Page page = table.decode(ref);
  format::require(page.level() < above, "a table page disagrees with its parent");
  if (page.level() == 0 && visit_leaf) visit_leaf(page);
  for (std::size_t row = 0; page.level() != 0 && row < page.size(); ++row)
    visit_new_pages(table, page.child(row).ref, page.level(), visit_leaf);
}

CatalogCopier::Omissions CatalogCopier::omissions_of(const read::Catalog& catalog,
                                                     const std::function<void(std::uint64_t)>& keep_content) const {
  Omissions found{.root = catalog.root};
  format::CatalogRoot& root = found.root;
  root.inode_count = root.size = root.data_size = 0;
  root.has_attributes = false;

  struct Directory {
    InodeNumber number;
    std::size_t path_size;
    std::uint32_t links;
    bool is_omitted;
  };
  std::vector<Directory> above;                // Those that lead to the visited path.
  std::map<InodeNumber, std::uint32_t> links;  // Of the inodes that lose some.
  std::unordered_set<InodeNumber> counted;     // Those with several names.
  const auto lose_link = [&](InodeNumber number, std::uint32_t had) {
    std::uint32_t& left = links.emplace(number, had).first->second;
    format::require(left-- != 0, "an inode has more names than links");
  };

  read::TreeWalk walk(catalog);
  read::CatalogCursor cursor(catalog);
  walk.walk("", *cursor.find_inode(kRootInode), [&](const std::string& path, const InodeRecord& inode) {
    const std::size_t name_start = path.rfind('/') + 1;
    while (above.size() > 1 && above.back().path_size >= name_start) above.pop_back();
    const bool is_omitted = !above.empty() && (above.back().is_omitted || omits_(path, inode));
    if (is_omitted) {
      const Directory& parent = above.back();
      found.entries.push_back({{parent.number, 0, path.substr(name_start)}});
      lose_link(inode.number, S_ISDIR(inode.mode) ? 1 : inode.links);
      if (S_ISDIR(inode.mode) && !parent.is_omitted) lose_link(parent.number, parent.links);
    } else if (inode.links == 1 || S_ISDIR(inode.mode) || counted.insert(inode.number).second) {
      const format::ContentRecord content = cursor.content(S_ISREG(inode.mode) ? inode.detail : 0);
      ++root.inode_count;
      root.size += std::min(content.size, UINT64_MAX - root.size);
      root.data_size += std::min(content.size - content.hole_size, UINT64_MAX - root.data_size);
      root.has_attributes |= !inode.attributes.empty();
      if (keep_content) keep_content(content.number);
    }
    if (S_ISDIR(inode.mode)) above.push_back({inode.number, path.size(), inode.links, is_omitted});
    return true;
  });
  for (const auto& [number, left] : links) found.inodes.push_back({{number}, left});
  std::ranges::sort(found.entries);
  return found;
}

format::CatalogRoot CatalogCopier::copy(const read::Catalog& catalog, bool is_last) {
  Omissions omissions = omits_ ? omissions_of(catalog, {}) : Omissions{.root = catalog.root};
  format::CatalogRoot root = std::move(omissions.root);
  root.inodes = inodes_.copy(catalog.inodes, omissions.inodes);
  root.entries = entries_.copy(catalog.entries, omissions.entries);
  root.contents = contents_.copy(catalog.contents);
  root.extents = extents_.copy(catalog.extents);
  if (is_last) add_highest(root, catalog);
  return root;
}

/// An append numbers its contents from the table's last on, and must not use an earlier generation's number again. But
/// the versions of a live stream are only in their own generations' tables, so the highest that is kept may be missing.
void CatalogCopier::add_highest(format::CatalogRoot& root, const read::Catalog& catalog) {
  if (highest_.number == 0 || read::Cursor(catalog.contents).find({highest_.number})) return;
  Page contents(format::ContentRecord::kSchema);
  highest_.add_to(contents);
  Page extents(format::ExtentRecord::kSchema);
  for (const format::Extent& extent : highest_extents_)
    format::ExtentRecord::add_to(extents, highest_.number, importer_.moves().moved(extent));
  writer_.output().require_readable("this copy");
  root.contents = edit_table(writer_, root.contents, contents);
  root.extents = edit_table(writer_, root.extents, extents);
}

}  // namespace vfarch::packing
